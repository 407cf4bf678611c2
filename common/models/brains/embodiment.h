#ifndef NEUROMOD_COMMON_MODELS_BRAINS_EMBODIMENT_H_
#define NEUROMOD_COMMON_MODELS_BRAINS_EMBODIMENT_H_

// From a spec's brain and its networks to the engine's.

#include <functional>
#include <map>
#include <vector>

#include "common/base/status.h"
#include "common/models/engine/agents.h"
#include "common/network/network.h"
#include "common/text/json.h"
#include "proto/spec.pb.h"

namespace neuromod {

struct Embodiment {
  engine::Brain brain;
  std::function<engine::Individual(const Network&)> individual;
};

// What a brain file's program depends on beyond the spec.
struct Edition {
  std::vector<std::string> formulas = {};
  bool keeps_locals = false;  // As variables, for a replay.
};

// The spec's task is external, or its brain a file.
Embodiment EmbodimentOf(const v1::Spec& spec, const Edition& edition = {});

// As SimdLevel.
engine::Simd SimdInUse();

ScalingTables TablesOf(const v1::Scaling& scaling);

// What `champion --format numpy` printed, read again.
struct LoadedChampion {
  engine::Brain brain;
  engine::Individual individual;
  Json about;  // What Python's Champion shows of it.
};

struct EmbodiedKind {
  std::function<Embodiment(const v1::Spec&, const Edition&)> embody;
  std::vector<int> formats;  // The values of "neuromod_champion" that `load` reads.
  // It may throw one of the errors of Json.
  std::function<absl::StatusOr<LoadedChampion>(const Json&, const Edition&)> load;
};

// Each brain that an external task takes calls this once, to initialise a constant in its folder.
bool RegisterEmbodiment(v1::NetworkSpec::Brain brain, EmbodiedKind kind);
const std::map<v1::NetworkSpec::Brain, EmbodiedKind>& EmbodiedKinds();

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_MODELS_BRAINS_EMBODIMENT_H_
