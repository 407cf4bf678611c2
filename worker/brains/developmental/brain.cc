#include "worker/brains/developmental/brain.h"

#include <algorithm>
#include <cmath>

namespace neuromod::dn {
namespace {

Eigen::RowVectorXf RandomWeights(int size, double low, double high, Random& random) {
  Eigen::RowVectorXf weights(size);
  for (float& weight : weights) weight = static_cast<float>(random.Uniform(low, high));
  return weights;
}

// r_u g (1 - alpha r_p + beta r_s), where g is gamma if any pain is expected, else 1.
float Urge(const Parameters& parameters, float unbiased, float pain, float sweet) {
  const float reduction = pain > 0 ? parameters.gamma : 1;
  return unbiased * reduction * (1 - parameters.alpha * pain + parameters.beta * sweet);
}

}  // namespace

float LearningRate(const v1::DevelopmentalBrain& spec, float mu, int age) {
  const int from = spec.amnesia_from(), to = spec.amnesia_to();
  double amnesia = 0;
  if (age > to) {
    amnesia = mu + (age - to) / spec.amnesia_period();
  } else if (age > from) {
    amnesia = double{mu} * (age - from) / (to - from);
  }
  return static_cast<float>(std::min(1.0, (1 + amnesia) / age));
}

Brain::Brain(const v1::DevelopmentalBrain& spec, const Parameters& parameters, const Body& body,
             Random& random, const Kernels& kernels)
    : spec_(spec),
      kernels_(kernels),
      parameters_(parameters),
      body_(body),
      bottom_up_(parameters.c, body.inputs, kernels),
      top_down_(parameters.c, body.actions, kernels),
      hidden_ages_(parameters.c),
      last_action_(1, body.actions),
      responses_(1, parameters.c),
      firing_(1, parameters.c),
      unbiased_(body.actions, parameters.c, kernels),
      pain_(body.actions, parameters.c, kernels),
      sweet_(body.actions, parameters.c, kernels),
      motor_ages_(body.actions),
      pain_levels_(Eigen::ArrayXf::Zero(body.actions)) {
  for (int action = 0; action < body.actions; ++action) {
    unbiased_.SetWeights(action, RandomWeights(parameters.c, 0, spec.motor_noise(), random));
  }
}

void Brain::RandomiseHidden(Random& random) {
  for (used_ = 0; used_ < parameters_.c; ++used_) {
    Eigen::RowVectorXf bottom_up = RandomWeights(body_.inputs, -1, 1, random);
    Eigen::RowVectorXf top_down = RandomWeights(body_.actions, 0, 1, random);
    Normalise(bottom_up);
    Normalise(top_down);
    bottom_up_.SetWeights(used_, bottom_up);
    top_down_.SetWeights(used_, top_down);
    hidden_ages_[used_] = parameters_.initial_age;
  }
}

void Brain::Sense(int last_action, bool learn) {
  for (const Response& winner : winners_) firing_.row()[winner.neuron] = 0;
  std::fill_n(last_action_.row(), body_.actions, 0.0F);
  last_action_.row()[last_action] = 1;
  top_down_.Present(last_action_.row());
  Compete(learn);
  Fire();
  float squares = 0;
  for (const auto& [neuron, response] : winners_) {
    squares += response * response;
    if (!learn || response <= 0) continue;
    const float rate = LearningRate(spec_, parameters_.mu, ++hidden_ages_[neuron]);
    bottom_up_.Learn(neuron, rate, response);
    if (parameters_.tau > 0) top_down_.Learn(neuron, rate, response);
  }
  const float length = std::sqrt(squares);  // At least 1 if there is a winner.
  for (const auto& [neuron, response] : winners_) firing_.row()[neuron] = response / length;
  for (Synapses* motor : {&unbiased_, &pain_, &sweet_}) motor->Present(firing_.row());
}

// Ranks the k + 1 best of the used neurons by r = (1 - tau) cos(b, x) + tau cos(t, last action).
void Brain::Compete(bool recruit) {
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
void Brain::Fire() {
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

int Brain::Act() {
  const float* unbiased = unbiased_.Cosines();
  const float* pain = pain_.Cosines();
  const float* sweet = sweet_.Cosines();
  Response best = {0, 0};
  for (int j = 0; j < body_.actions; ++j) {
    const float urge = Urge(parameters_, unbiased[j], pain[j] + pain_levels_[j], sweet[j]);
    if (j == 0 || urge > best.value) best = {j, urge};
  }
  return best.neuron;
}

void Brain::Reinforce(int action, float pain, float sweet) {
  const float rate = LearningRate(spec_, parameters_.mu, ++motor_ages_[action]);
  unbiased_.Learn(action, rate, 1);
  pain_.Learn(action, rate, pain);
  sweet_.Learn(action, rate, sweet);
  if (body_.pain_fade > 0) {
    pain_levels_ = (pain_levels_ - body_.pain_fade).max(0);
    pain_levels_[action] = std::max(pain_levels_[action], pain);
  }
}

}  // namespace neuromod::dn
