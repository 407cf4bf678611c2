#ifndef NEUROMOD_WORKER_BRAINS_DEVELOPMENTAL_BRAIN_H_
#define NEUROMOD_WORKER_BRAINS_DEVELOPMENTAL_BRAIN_H_

// The motivated Developmental Network (Weng, Paslaski, Daly, VanDam and Brown, Neural Networks
// 41:225-239, 2013). A hidden area Y clusters pairs of input and last action by lobe component
// analysis. Each motor neuron of area Z learns in which states of Y it fired, and in which of those
// pain (serotonin) or sweet (dopamine) followed. docs/motivated-dn.md has the equations.

#include <vector>

#include "common/numeric/random.h"
#include "proto/brains/developmental.pb.h"
#include "worker/brains/developmental/kernels.h"
#include "worker/brains/developmental/synapses.h"

namespace neuromod::dn {

// The numbers that evolution may set, named as in the spec, where each is explained.
struct Parameters {
  int c = 1, k = 1;
  float tau = 0, mu = 0;
  float alpha = 0, beta = 0, gamma = 1;
  float novelty = 0;
  int practice = 0, initial_age = 0;
};

// What a task connects the brain to.
struct Body {
  int inputs = 1, actions = 1;
  float pain_fade = 0;  // How far pain levels fall at each reinforcement. 0: no pain lingers.
};

// The weight of a neuron's newest input at its n-th firing: (1 + mu(n)) / n, at most 1.
float LearningRate(const v1::DevelopmentalBrain& spec, float mu, int age);

class Brain {
 public:
  // No Y neuron is in use yet. `spec` must outlive the brain.
  Brain(const v1::DevelopmentalBrain& spec, const Parameters& parameters, const Body& body,
        Random& random, const Kernels& kernels = VectorKernels());

  // Puts every Y neuron to use, with random weights and the initial age.
  void RandomiseHidden(Random& random);

  // `input` is a row of a Table, of unit length or zero. It must stay as it is until the next call.
  void See(const float* input) { bottom_up_.Present(input); }

  // Lets the Y neurons compete for what is seen and the last action. The winners fire.
  void Sense(int last_action, bool learn);

  // The action that the firing Y neurons urge most.
  int Act();

  // Tells a motor neuron that it fired, and what followed. Both signals are 0 to 1.
  void Reinforce(int action, float pain, float sweet);

  void ClearPainLevels() { pain_levels_.setZero(); }

  int used_neurons() const { return used_; }
  const Synapses& bottom_up() const { return bottom_up_; }
  const Synapses& unbiased() const { return unbiased_; }
  const Eigen::ArrayXf& pain_levels() const { return pain_levels_; }

 private:
  void Compete(bool recruit);
  void Fire();

  const v1::DevelopmentalBrain& spec_;
  const Kernels& kernels_;
  const Parameters parameters_;
  const Body body_;

  Synapses bottom_up_, top_down_;
  std::vector<int> hidden_ages_;
  int used_ = 0;
  Table last_action_;              // One-hot.
  Table responses_;                // Before the competition.
  std::vector<Response> winners_;  // Best first.
  Table firing_;                   // The winners' responses at unit length, and 0 elsewhere.

  Synapses unbiased_, pain_, sweet_;
  std::vector<int> motor_ages_;
  Eigen::ArrayXf pain_levels_;
};

}  // namespace neuromod::dn

#endif  // NEUROMOD_WORKER_BRAINS_DEVELOPMENTAL_BRAIN_H_
