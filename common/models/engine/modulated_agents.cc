// In an external task the modulated brain is shown each observation for a few steps, with a bias of
// 1, the reward that came with it, and whether it ends the episode. Its outputs are then the
// action.

#include <bit>
#include <optional>

#include "common/models/engine/agents.h"

namespace neuromod::engine {
namespace {

enum { kBiasInput, kRewardInput, kDoneInput, kFirstObservationInput };
enum { kWeights, kActivity, kModulation };  // As VariablesOf has them.

// With the limits on weights and rules, this keeps every sum in the brain finite.
float Held(double input) { return static_cast<float>(std::clamp(input, -1e9, 1e9)); }

class ModulatedAgents final : public NetworkAgents {
 public:
  ModulatedAgents(const Brain& kind, int seats)
      : kind_(kind),
        brains_(seats),
        lesioners_(seats),
        inputs_(kFirstObservationInput + kind.observations) {}

  int seats() const override { return static_cast<int>(brains_.size()); }

  void Admit(int seat, const Individual& individual, uint32_t seed) override {
    brains_[seat].emplace(
        individual.neurons, kind_.modulated.settings, uint64_t{seed} << 32,
        kind_.lesions.empty() ? nullptr : &lesioners_[seat].emplace(kind_.lesions));
  }

  int64_t Respond(std::span<const Percept> percepts, float* actions) override {
    for (const Percept& percept : percepts) {
      modulated::Brain& brain = *brains_[percept.seat];
      inputs_[kBiasInput] = 1;
      inputs_[kRewardInput] = Held(percept.reward) * kind_.modulated.reward_scale;
      inputs_[kDoneInput] = percept.done ? 1 : 0;
      std::transform(percept.observation, percept.observation + kind_.observations,
                     inputs_.begin() + kFirstObservationInput, Held);
      for (int step = 0; step < kind_.modulated.network_steps; ++step) brain.Step(inputs_);
      actions = WriteAction(brain, actions);
      if (lesioners_[percept.seat]) lesioners_[percept.seat]->NextStep();
    }
    return std::ssize(percepts) * kind_.modulated.network_steps;
  }

  void Step(const float* inputs, float* outputs) override {
    modulated::Brain& brain = *brains_[0];
    brain.Step({inputs, static_cast<size_t>(brain.network().inputs)});
    for (int i = 0; i < brain.network().outputs; ++i) outputs[i] = brain.output(i);
  }

  void Read(int seat, int variable, float* values) override {
    const modulated::Brain& brain = *brains_[seat];
    for (int i = 0; i < brain.network().neurons(); ++i) {
      if (variable != kWeights) *values++ = variable == kActivity ? brain.output(i) : brain.gate(i);
      for (int j = 0; variable == kWeights && j < brain.network().weights.cols(); ++j)
        *values++ = brain.weight(i, j);
    }
  }

  void Write(int seat, int variable, const float* values) override {
    modulated::Brain& brain = *brains_[seat];
    if (variable == kWeights) brain.SetWeights(values);
    for (int i = 0; variable == kActivity && i < brain.network().neurons(); ++i)
      brain.set_output(i, values[i]);
  }

  std::vector<float> Save(int seat) override {
    const Neurons& network = brains_[seat]->network();
    std::vector<float> saved(network.weights.size() + network.neurons());
    Read(seat, kWeights, saved.data());
    Read(seat, kActivity, &saved[network.weights.size()]);
    saved.push_back(std::bit_cast<float>(brains_[seat]->draw()));
    return saved;
  }

  void Restore(int seat, std::span<const float> saved) override {
    Write(seat, kWeights, saved.data());
    Write(seat, kActivity, &saved[brains_[seat]->network().weights.size()]);
    brains_[seat]->set_draw(std::bit_cast<uint32_t>(saved.back()));
  }

 private:
  // The first of the highest outputs, or each output held within +-1.
  float* WriteAction(const modulated::Brain& brain, float* action) const {
    int best = 0;
    for (int i = 0; i < kind_.actions; ++i) {
      if (brain.output(i) > brain.output(best)) best = i;
      if (!kind_.discrete) *action++ = std::clamp(brain.output(i), -1.0F, 1.0F);
    }
    if (kind_.discrete) *action++ = static_cast<float>(best);
    return action;
  }

  const Brain& kind_;
  std::vector<std::optional<modulated::Brain>> brains_;
  std::vector<std::optional<Lesioner>> lesioners_;
  std::vector<float> inputs_;
};

}  // namespace

std::unique_ptr<NetworkAgents> MakeModulatedAgents(const Brain& brain, int seats) {
  return std::make_unique<ModulatedAgents>(brain, seats);
}

}  // namespace neuromod::engine
