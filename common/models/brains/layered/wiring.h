#ifndef NEUROMOD_COMMON_MODELS_BRAINS_LAYERED_WIRING_H_
#define NEUROMOD_COMMON_MODELS_BRAINS_LAYERED_WIRING_H_

// A layered network as the arrays of brain_files/layered.py, which says what it does.

#include <array>
#include <vector>

#include "common/base/status.h"
#include "common/models/brains/file/compiled.h"
#include "common/models/tasks/external/choices.h"
#include "common/network/network.h"
#include "proto/spec.pb.h"

namespace neuromod::layered {

enum { kBiasSource, kRewardSource, kDoneSource, kFirstObservationSource };

// The classes of sources, whose connections share a learning rate.
enum class SourceClass { kBias, kOutcome, kObservation, kLastAction, kHidden };
inline constexpr int kSourceClasses = 5;

// What a spec says of the brain.
struct Shape {
  Shape() = default;
  explicit Shape(const v1::Spec& spec);

  int sources() const { return kFirstObservationSource + observations + actions + hidden; }
  int inputs() const { return sources() - hidden; }
  // The sources that a hidden neuron reads.
  int seen() const { return recurrent ? sources() : inputs(); }
  SourceClass ClassOf(int source) const;

  brain_file::Recipe Recipe() const;
  // The genes of layered.py that are the schema's parameters, in its order.
  std::vector<const char*> Parameters() const;

  // Fails with "key: cause" if a network has more neurons or other connections than this.
  absl::Status Check(const Network& network) const;

  int observations = 0, actions = 0, hidden = 0;
  std::vector<external::Choice> choices;
  int chosen = 0;  // The outputs of all choices.
  bool discrete = false, recurrent = false;
  bool explores = false, learns = false, modulated = false;  // As the settings of layered.py.
  bool bare_reward = false, forgets = false, critic = false, adapts = false;
  std::vector<VariableLesion> lesions;
};

// The genes of layered.py that are the connections.
inline constexpr std::array kTables = {"hidden_weight", "modulator_weight", "output_weight",
                                       "rate"};

// Those and the parameters, of a network that has passed Shape::Check. Neurons that it lacks have
// no connections.
brain_file::NamedGenes WiringOf(const Shape& shape, const Network& network);

}  // namespace neuromod::layered

#endif  // NEUROMOD_COMMON_MODELS_BRAINS_LAYERED_WIRING_H_
