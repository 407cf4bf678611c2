#ifndef NEUROMOD_COMMON_MODELS_SPECTATOR_H_
#define NEUROMOD_COMMON_MODELS_SPECTATOR_H_

// Sees one lifetime step by step: for a replay, a curve of learning or a lesion.

#include <span>
#include <string>
#include <string_view>

#include "common/network/probe.h"

namespace neuromod {

// One step of a brain.
struct SeenStep {
  int episode = 0;
  std::span<const double> observation = {}, action = {};  // Empty unless it wants variables.
  double reward = 0;  // That came with the observation, or in the papers' tasks with the step.
  bool done = false;
  bool rewardable = true;      // False for an episode's first observation.
  std::string_view note = {};  // " event=NAME NAME=VALUE ...". The event "trial" ends a trial.
};

// In each step it is shown the brain's variables, and then the step.
class Spectator : public Probe {
 public:
  enum class Interest { kRewards, kVariables, kVariablesAndInfo };

  virtual Interest interest() const = 0;
  // A brain file asks this of each variable before the first step, and shows only those wanted.
  virtual bool Wants(const std::string& /*name*/, bool changes) { return changes; }
  virtual void AfterStep(const SeenStep& step) = 0;
  // A task's program has failed, and the life is lived again from its start.
  virtual void StartAgain() {}

  // Null if a brain need not show its variables.
  Probe* probe() { return interest() == Interest::kRewards ? nullptr : this; }
};

inline Probe* ProbeOf(Spectator* spectator) {
  return spectator == nullptr ? nullptr : spectator->probe();
}

// Shows a step whose numbers are not doubles.
void ShowStep(Spectator& spectator, const auto& observation, const auto& action, SeenStep step) {
  if (spectator.probe() == nullptr) return spectator.AfterStep(step);
  const std::vector<double> seen(observation.begin(), observation.end());
  const std::vector<double> done(action.begin(), action.end());
  step.observation = seen;
  step.action = done;
  spectator.AfterStep(step);
}

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_MODELS_SPECTATOR_H_
