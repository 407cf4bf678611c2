#include "common/models/brains/developmental/area.h"

#include <cmath>

namespace neuromod::dn {

Area::Area(const v1::DevelopmentalBrain& spec, const Parameters& parameters, int inputs,
           int actions, const Kernels& kernels)
    : spec_(spec),
      kernels_(kernels),
      parameters_(parameters),
      bottom_up_(parameters.c, inputs, kernels),
      top_down_(parameters.c, actions, kernels),
      ages_(parameters.c),
      last_action_(1, actions),
      responses_(1, parameters.c),
      firing_(1, parameters.c) {}

void Area::Randomise(double least_input, Random& random) {
  const bool small = spec_.birth() == v1::DevelopmentalBrain::RANDOM;
  const float length = small ? static_cast<float>(spec_.birth_length()) : 1;
  for (used_ = 0; used_ < parameters_.c; ++used_) {
    bottom_up_.Randomise(used_, least_input, length, random);
    top_down_.Randomise(used_, 0, length, random);
    ages_[used_] = parameters_.initial_age;
  }
}

void Area::Sense(int last_action, bool learn) {
  Silence();
  last_action_.matrix().setZero();
  last_action_.row()[last_action] = 1;
  top_down_.Present(last_action_.row());
  Compete(learn);
  Fire();
  float squares = 0;
  for (const auto& [neuron, response] : winners_) {
    squares += response * response;
    if (!learn || response <= 0) continue;
    const float rate = LearningRate(spec_, parameters_.mu, ++ages_[neuron]);
    bottom_up_.Learn(neuron, rate, response);
    if (parameters_.tau > 0) top_down_.Learn(neuron, rate, response);
  }
  const float length = std::sqrt(squares);  // At least 1 if there is a winner.
  for (const auto& [neuron, response] : winners_) firing_.row()[neuron] = response / length;
}

void Area::Silence() {
  for (const Response& winner : winners_) firing_.row()[winner.neuron] = 0;
  winners_.clear();
}

// Ranks the k + 1 best of the used neurons by r = (1 - tau) cos(b, x) + tau cos(t, last action).
void Area::Compete(bool recruit) {
  const float tau = parameters_.tau;
  kernels_.mix(1 - tau, bottom_up_.Cosines(), tau, top_down_.Cosines(), responses_.stride(),
               responses_.row());
  kernels_.strongest(responses_.row(), used_, parameters_.k + 1, winners_);
  if (recruit && used_ < parameters_.c &&
      (winners_.empty() || winners_.front().value < 1 - parameters_.novelty)) {
    winners_.insert(winners_.begin(), {used_++, 1});
  }
}

// Keeps the k best, each with y = (r - r_(k+1)) / (r_1 - r_(k+1)).
void Area::Fire() {
  if (winners_.empty()) return;
  float best_loser = -1;
  if (std::ssize(winners_) > parameters_.k) {
    best_loser = winners_[parameters_.k].value;
    winners_.resize(parameters_.k);
  }
  const float span = winners_.front().value - best_loser;
  const bool tied = span < spec_.tie_span();
  for (Response& winner : winners_) winner.value = tied ? 1 : (winner.value - best_loser) / span;
}

}  // namespace neuromod::dn
