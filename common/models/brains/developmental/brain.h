#ifndef NEUROMOD_COMMON_MODELS_BRAINS_DEVELOPMENTAL_BRAIN_H_
#define NEUROMOD_COMMON_MODELS_BRAINS_DEVELOPMENTAL_BRAIN_H_

// The motivated Developmental Network (Weng, Paslaski, Daly, VanDam and Brown, Neural Networks
// 41:225-239, 2013). A hidden area Y clusters pairs of input and last action. Each motor neuron of
// area Z learns in which states of Y it fired, and what pain (serotonin) or sweet (dopamine)
// followed. docs/motivated-dn.md has the equations, and the three ways to wire pain and sweet.

#include <optional>
#include <vector>

#include "absl/types/span.h"
#include "common/models/brains/developmental/area.h"
#include "common/models/brains/developmental/channel.h"
#include "common/models/spectator.h"
#include "common/numeric/random.h"

namespace neuromod::dn {

// What a task connects the brain to.
struct Body {
  int inputs = 1, actions = 1;
  float pain_fade = 0;  // How far pain levels fall at each reinforcement. 0: no pain lingers.
  int pain_receptors = 1;
  Spectator* spectator = nullptr;  // Its steps are the reinforcements.
};

class Brain {
 public:
  // No Y neuron is in use yet. `spec` must outlive the brain.
  Brain(const v1::DevelopmentalBrain& spec, const Parameters& parameters, const Body& body,
        Random& random, const Kernels& kernels = VectorKernels());

  // Puts every Y neuron to use, with random weights and the initial age.
  void RandomiseHidden(Random& random) { hidden_.Randomise(-1, random); }

  // `input` is a row of a Table, of unit length or zero. It must stay as it is until the next call.
  void See(const float* input) { hidden_.See(seen_ = input); }

  // Lets the Y neurons compete for what is seen and the last action. The winners fire.
  void Sense(int last_action, bool learn);

  // The action that is urged most.
  int Act();

  // Tells a motor neuron that it fired, and what followed: a signal of 0 to 1 at each receptor.
  // The receptors hold it until the next call.
  void Reinforce(int action, absl::Span<const float> pain, float sweet);
  // For a body with one pain receptor.
  void Reinforce(int action, float pain, float sweet) { Reinforce(action, {&pain, 1}, sweet); }

  // Silences the receptors, and clears the pain levels.
  void Calm();

  // For each action: r_p without the pain level, and r_s.
  const float* ExpectedPain() { return Expected(serotonin_, pain_means_); }
  const float* ExpectedSweet() { return Expected(dopamine_, sweet_means_); }

  const Area& hidden() const { return hidden_; }
  // Y_p and Y_s, or null.
  const Area* pain_area() const { return plain_pain_ ? plain_pain_->relay() : nullptr; }
  const Area* sweet_area() const { return plain_sweet_ ? plain_sweet_->relay() : nullptr; }
  const Receptors& pain() const { return pain_; }
  const Receptors& sweet() const { return sweet_; }
  const Synapses& unbiased() const { return unbiased_.motor(); }
  const Eigen::ArrayXf& pain_levels() const { return pain_levels_; }

 private:
  bool Wired(v1::DevelopmentalBrain::Wiring wiring) const { return spec_.wiring() == wiring; }
  Channel FromHidden() const;
  Channel ThroughArea(const Receptors& receptors, int neurons) const;
  Channel Modulator(const Receptors& receptors, int neurons) const;
  void SetWeightsAtBirth(Random& random);
  void PassOnSignals(int last_action);
  void Learn(int action, absl::Span<const float> pain, float sweet);
  void ShowVariables(Probe& probe);
  const float* Unbiased();
  const float* Expected(Channel& modulator, Table& means);
  float MeanSignal(Channel& modulator, int action);

  const v1::DevelopmentalBrain& spec_;
  const Kernels& kernels_;
  const Parameters parameters_;
  const Body body_;

  const float* seen_ = nullptr;
  Area hidden_;
  Receptors pain_, sweet_;
  Channel unbiased_, serotonin_, dopamine_;
  std::optional<Channel> plain_pain_, plain_sweet_;  // Through Y_p and Y_s.
  std::vector<int> motor_ages_;
  Eigen::ArrayXf pain_levels_;
  Table unbiased_sums_, pain_means_, sweet_means_;  // Room for a value for each action.
};

}  // namespace neuromod::dn

#endif  // NEUROMOD_COMMON_MODELS_BRAINS_DEVELOPMENTAL_BRAIN_H_
