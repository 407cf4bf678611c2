#ifndef NEUROMOD_COMMON_MODELS_BRAINS_DEVELOPMENTAL_AREA_H_
#define NEUROMOD_COMMON_MODELS_BRAINS_DEVELOPMENTAL_AREA_H_

#include <vector>

#include "common/models/brains/developmental/parameters.h"
#include "common/models/brains/developmental/synapses.h"
#include "common/numeric/random.h"

namespace neuromod::dn {

// A hidden area. Its neurons cluster pairs of input and last action by lobe component analysis.
class Area {
 public:
  // No neuron is in use yet. `spec` must outlive the area.
  Area(const v1::DevelopmentalBrain& spec, const Parameters& parameters, int inputs, int actions,
       const Kernels& kernels);

  // Puts every neuron to use, with random weights and the initial age. `least_input` is -1 for
  // inputs of either sign, else 0.
  void Randomise(double least_input, Random& random);

  // `input` is a row of a Table, of unit length or zero. It must stay as it is until the next call.
  void See(const float* input) { bottom_up_.Present(input); }

  // Lets the neurons compete for what is seen and the last action. The winners fire.
  void Sense(int last_action, bool learn);

  // No neuron fires until the next Sense.
  void Silence();

  int neurons() const { return parameters_.c; }
  int used_neurons() const { return used_; }
  const Synapses& bottom_up() const { return bottom_up_; }
  // The neurons that fire, best first.
  const std::vector<Response>& winners() const { return winners_; }
  // Their responses at unit length, and 0 elsewhere: a row of a Table, which never moves.
  const float* firing() const { return firing_.row(); }

 private:
  void Compete(bool recruit);
  void Fire();

  const v1::DevelopmentalBrain& spec_;
  const Kernels& kernels_;
  const Parameters parameters_;

  Synapses bottom_up_, top_down_;
  std::vector<int> ages_;
  int used_ = 0;
  Table last_action_;  // One-hot.
  Table responses_;    // Before the competition.
  std::vector<Response> winners_;
  Table firing_;
};

}  // namespace neuromod::dn

#endif  // NEUROMOD_COMMON_MODELS_BRAINS_DEVELOPMENTAL_AREA_H_
