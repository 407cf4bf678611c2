#ifndef NEUROMOD_COMMON_MODELS_BRAINS_LAYERED_WIRING_H_
#define NEUROMOD_COMMON_MODELS_BRAINS_LAYERED_WIRING_H_

// A layered network as dense arrays. layered.c says what it does, and is both the plain version and
// the export. kernel.cc runs one network in each vector lane, to the same bits.

#include <array>
#include <cstdint>
#include <memory>
#include <vector>

#include "common/base/status.h"
#include "common/models/brains/c/senses.h"
#include "common/models/tasks/external/choices.h"
#include "common/network/network.h"
#include "proto/spec.pb.h"

namespace neuromod::layered {

#include "common/models/brains/layered/layered.c"  // NOLINT(bugprone-suspicious-include)

enum { kBiasSource, kRewardSource, kDoneSource, kFirstObservationSource };

// The classes of sources, whose connections share a learning rate.
enum class SourceClass { kBias, kOutcome, kObservation, kLastAction, kHidden };
inline constexpr int kSourceClasses = 5;

// What a spec says of the brain.
struct Shape {
  explicit Shape(const v1::Spec& spec);

  int sources() const { return CHAMPION_SOURCES(observations, actions, hidden); }
  int inputs() const { return sources() - hidden; }
  // The sources that a hidden neuron reads.
  int seen() const { return recurrent ? sources() : inputs(); }
  SourceClass ClassOf(int source) const;

  // Fails with "key: cause" if a network has more neurons or other connections than this.
  absl::Status Check(const Network& network) const;

  int observations, actions, hidden;
  std::vector<external::Choice> choices;
  int chosen = 0;  // The outputs of all choices.
  bool discrete, recurrent;
  bool explores, learns, modulated;  // As in champion_net_t.
};

// A network that has passed Shape::Check. Neurons that it lacks are there, with no connections.
struct Wiring {
  Wiring(const Shape& shape, const Network& network);

  // Its pointers are good as long as this is unchanged.
  champion_net_t Net() const;

  Shape shape;
  std::array<float, 6> parameters{};  // In the order of the schema, and of champion_net_t.
  std::shared_ptr<const ScalingTables> senses;
  std::vector<uint32_t> choice_size;
  std::vector<float> hidden_weight, modulator_weight, output_weight, rate;
};

}  // namespace neuromod::layered

#endif  // NEUROMOD_COMMON_MODELS_BRAINS_LAYERED_WIRING_H_
