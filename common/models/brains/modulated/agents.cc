// In an external task the brain is shown each observation for a few steps, with a bias of 1, the
// reward that came with it, and whether it ends the episode. Its outputs are then the action.

#include "common/models/brains/agents.h"

#include <optional>

#include "common/models/brains/modulated/brain.h"

namespace neuromod::modulated {
namespace {

enum { kBiasInput, kRewardInput, kDoneInput, kFirstObservationInput };

// With the limits on weights and rules, this keeps every sum in the brain finite.
float Held(double input) { return static_cast<float>(std::clamp(input, -1e9, 1e9)); }

class ModulatedAgents : public Agents {
 public:
  ModulatedAgents(const v1::Spec& spec, int seats)
      : keys_(spec.task().external()),
        settings_(spec.network()),
        brains_(seats),
        inputs_(kFirstObservationInput + keys_.observations()) {}

  int seats() const override { return static_cast<int>(brains_.size()); }

  void Admit(int seat, const Network* network, uint32_t seed) override {
    brains_[seat].emplace(*network, settings_, uint64_t{seed} << 32);
  }

  int64_t Respond(absl::Span<const Percept> percepts, float* actions) override {
    for (const Percept& percept : percepts) {
      Brain& brain = *brains_[percept.seat];
      inputs_[kBiasInput] = 1;
      inputs_[kRewardInput] = Held(percept.reward) * static_cast<float>(keys_.reward_scale());
      inputs_[kDoneInput] = percept.done ? 1 : 0;
      std::transform(percept.observation, percept.observation + keys_.observations(),
                     inputs_.begin() + kFirstObservationInput, Held);
      for (int step = 0; step < keys_.network_steps(); ++step) brain.Step(inputs_);
      actions = WriteAction(brain, actions);
    }
    return std::ssize(percepts) * keys_.network_steps();
  }

 private:
  // The first of the highest outputs, or each output held within +-1.
  float* WriteAction(const Brain& brain, float* action) const {
    int best = 0;
    for (int i = 0; i < keys_.actions(); ++i) {
      if (brain.output(i) > brain.output(best)) best = i;
      if (!keys_.discrete()) *action++ = std::clamp(brain.output(i), -1.0F, 1.0F);
    }
    if (keys_.discrete()) *action++ = static_cast<float>(best);
    return action;
  }

  const v1::ExternalTask keys_;
  const Settings settings_;
  std::vector<std::optional<Brain>> brains_;
  std::vector<float> inputs_;
};

const bool kAgentsRegistered = RegisterAgents(
    v1::NetworkSpec::MODULATED,
    [](const v1::Spec& spec, int seats) { return std::make_unique<ModulatedAgents>(spec, seats); });

}  // namespace
}  // namespace neuromod::modulated
