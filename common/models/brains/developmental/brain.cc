#include "common/models/brains/developmental/brain.h"

#include <algorithm>
#include <array>
#include <memory>
#include <numeric>

namespace neuromod::dn {
namespace {

using BrainSpec = v1::DevelopmentalBrain;

// r_u g (1 - alpha r_p + beta r_s), where g is gamma if any pain is expected, else 1.
float Urge(const Parameters& parameters, float unbiased, float pain, float sweet) {
  const float reduction = pain > 0 ? parameters.gamma : 1;
  return unbiased * reduction * (1 - parameters.alpha * pain + parameters.beta * sweet);
}

}  // namespace

Brain::Brain(const BrainSpec& spec, const Parameters& parameters, const Body& body, Random& random,
             const Kernels& kernels)
    : spec_(spec),
      kernels_(kernels),
      parameters_(parameters),
      body_(body),
      hidden_(spec, parameters, body.inputs, body.actions, kernels),
      pain_(body.pain_receptors),
      sweet_(1),
      unbiased_(FromHidden()),
      serotonin_(Modulator(pain_, spec.serotonin_neurons())),
      dopamine_(Modulator(sweet_, spec.dopamine_neurons())),
      motor_ages_(body.actions),
      pain_levels_(Eigen::ArrayXf::Zero(body.actions)),
      unbiased_sums_(1, body.actions),
      pain_means_(1, body.actions),
      sweet_means_(1, body.actions) {
  if (Wired(BrainSpec::AREAS)) {
    if (spec.pain_neurons() > 0) plain_pain_.emplace(ThroughArea(pain_, spec.pain_neurons()));
    if (spec.sweet_neurons() > 0) plain_sweet_.emplace(ThroughArea(sweet_, spec.sweet_neurons()));
  }
  SetWeightsAtBirth(random);
}

Channel Brain::FromHidden() const {
  return {hidden_.firing(), hidden_.neurons(), body_.actions, kernels_};
}

// One neuron of the area fires, and each new pair of signals and action takes an unused one.
Channel Brain::ThroughArea(const Receptors& receptors, int neurons) const {
  const Parameters area = {
      .c = neurons, .k = 1, .tau = 0.5F, .mu = parameters_.mu, .novelty = 1e-4F};
  return {receptors.pattern(), receptors.count(), body_.actions, kernels_,
          std::make_unique<Area>(spec_, area, receptors.count(), body_.actions, kernels_)};
}

Channel Brain::Modulator(const Receptors& receptors, int neurons) const {
  if (Wired(BrainSpec::CONTEXT)) return FromHidden();
  if (Wired(BrainSpec::AREAS)) return ThroughArea(receptors, neurons);
  return {receptors.pattern(), receptors.count(), body_.actions, kernels_};
}

void Brain::SetWeightsAtBirth(Random& random) {
  if (spec_.birth() == BrainSpec::QUIET) {
    for (int action = 0; action < body_.actions; ++action) {
      unbiased_.motor().SetWeights(action,
                                   RandomWeights(parameters_.c, 0, spec_.motor_noise(), random));
    }
    return;
  }
  const auto length = static_cast<float>(spec_.birth_length());
  for (Channel* channel : {&unbiased_, &serotonin_, &dopamine_}) channel->Randomise(length, random);
  if (plain_pain_) plain_pain_->Randomise(length, random);
  if (plain_sweet_) plain_sweet_->Randomise(length, random);
}

void Brain::Sense(int last_action, bool learn) {
  hidden_.Sense(last_action, learn);
  unbiased_.Update(last_action);
  if (!Wired(BrainSpec::CONTEXT)) return;
  serotonin_.Update(last_action);
  dopamine_.Update(last_action);
}

int Brain::Act() {
  const float* unbiased = Unbiased();
  const float* pain = ExpectedPain();
  const float* sweet = ExpectedSweet();
  Response best = {0, 0};
  for (int j = 0; j < body_.actions; ++j) {
    const float urge = Urge(parameters_, unbiased[j], pain[j] + pain_levels_[j], sweet[j]);
    if (j == 0 || urge > best.value) best = {j, urge};
  }
  return best.neuron;
}

// r_u: the sum of the cosines with Y, Y_p and Y_s.
const float* Brain::Unbiased() {
  const float* sum = unbiased_.motor().Cosines();
  for (std::optional<Channel>* plain : {&plain_pain_, &plain_sweet_}) {
    if (!plain->has_value()) continue;
    kernels_.mix(1, sum, 1, (*plain)->motor().Cosines(), unbiased_sums_.stride(),
                 unbiased_sums_.row());
    sum = unbiased_sums_.row();
  }
  return sum;
}

const float* Brain::Expected(Channel& modulator, Table& means) {
  if (spec_.expectation() == BrainSpec::COSINE) return modulator.motor().Cosines();
  for (int j = 0; j < body_.actions; ++j) means.row()[j] = MeanSignal(modulator, j);
  return means.row();
}

float Brain::MeanSignal(Channel& modulator, int action) {
  const float signal = modulator.motor().Product(action);
  if (!Wired(BrainSpec::CONTEXT)) return signal;
  // (p . y) / (u . y): u averages the same states as p, as if every signal had been 1.
  const float visits = unbiased_.motor().Product(action);
  return visits > 0 ? std::min(signal / visits, 1.0F) : 0;
}

void Brain::Reinforce(int action, absl::Span<const float> pain, float sweet) {
  if (body_.spectator == nullptr) return Learn(action, pain, sweet);
  std::vector<float> felt(pain.begin(), pain.end());
  const double reward = sweet - std::accumulate(felt.begin(), felt.end(), 0.0) / felt.size();
  Probe* const probe = body_.spectator->probe();
  if (probe != nullptr) {
    probe->Touch("pain", felt);
    probe->TouchNumber("sweet", sweet);
  }
  Learn(action, felt, sweet);
  if (probe != nullptr) ShowVariables(*probe);
  ShowStep(*body_.spectator, std::span(seen_, body_.inputs), std::array{action},
           {.reward = reward});
}

void Brain::ShowVariables(Probe& probe) {
  const auto show = [&](const char* name, const float* values, int count) {
    std::vector<float> copy(values, values + count);
    probe.Touch(name, copy);
  };
  show("activity", hidden_.firing(), hidden_.neurons());
  show("expected_pain", ExpectedPain(), body_.actions);
  show("expected_sweet", ExpectedSweet(), body_.actions);
  std::vector<float> weights;
  for (int action = 0; action < body_.actions; ++action) {
    const Eigen::RowVectorXf row = unbiased().Weights(action);
    weights.insert(weights.end(), row.begin(), row.end());
  }
  probe.Touch("w", weights, body_.actions);
}

void Brain::Learn(int action, absl::Span<const float> pain, float sweet) {
  pain_.Feel(pain);
  sweet_.Feel({sweet});
  PassOnSignals(action);
  const float rate = LearningRate(spec_, parameters_.mu, ++motor_ages_[action]);
  unbiased_.motor().Learn(action, rate, 1);
  serotonin_.motor().Learn(action, rate, pain_.strength());
  dopamine_.motor().Learn(action, rate, sweet_.strength());
  if (plain_pain_) plain_pain_->motor().Learn(action, rate, 1);
  if (plain_sweet_) plain_sweet_->motor().Learn(action, rate, 1);
  if (body_.pain_fade > 0) {
    pain_levels_ = (pain_levels_ - body_.pain_fade).max(0);
    pain_levels_[action] = std::max(pain_levels_[action], pain_.strength());
  }
}

void Brain::Calm() {
  pain_.Silence();
  sweet_.Silence();
  PassOnSignals(0);
  pain_levels_.setZero();
}

void Brain::PassOnSignals(int last_action) {
  if (Wired(BrainSpec::CONTEXT)) return;
  serotonin_.Update(last_action);
  dopamine_.Update(last_action);
  if (plain_pain_) plain_pain_->Update(last_action);
  if (plain_sweet_) plain_sweet_->Update(last_action);
}

}  // namespace neuromod::dn
