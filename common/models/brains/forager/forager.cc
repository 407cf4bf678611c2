#include "common/models/brains/forager/forager.h"

#include <bitset>

#include "common/numeric/exact.h"

namespace neuromod::forager {
namespace {

// tanh(gain sum / 2).
float StandardOutput(const Settings& settings, float sum) {
  return exact::FastTanh(settings.output_gain / 2 * sum);
}

// 1 / (1 + exp(-gain (sum - threshold))).
float ModulatoryOutput(const Settings& settings, float sum) {
  return 1 / (1 + FastExp(settings.output_gain * (settings.threshold - sum)));
}

// modulation eta (A pre post + B pre + C post + D).
float WeightChange(const Rule& rule, float modulation, float pre, float post) {
  const float rate = modulation * rule.eta;
  return rate * (rule.a * post + rule.b) * pre + rate * (rule.c * post + rule.d);
}

}  // namespace

Settings::Settings(const v1::NetworkSpec& spec)
    : gain(static_cast<float>(spec.forager().gain())),
      threshold(static_cast<float>(spec.forager().modulatory_threshold())),
      weight_limit(static_cast<float>(spec.forager().weight_limit())),
      output_gain(spec.forager().printed_signs() ? -gain : gain),
      printed_timing(spec.forager().printed_timing()),
      always_plastic(spec.condition() == v1::NetworkSpec::PLASTIC),
      modulated(spec.condition() == v1::NetworkSpec::MODULATORY && !spec.forager().knock_out()) {}

Brain::Brain(const Settings& settings, const Network& network, Probe* probe)
    : settings_(settings),
      born_(network),
      weights_(network.weights.cwiseMax(-settings.weight_limit).cwiseMin(settings.weight_limit)),
      sources_(network.inputs + network.neurons()),
      outputs_(network.neurons()),
      modulations_(network.neurons()),
      probe_(probe) {
  if (probe_ != nullptr) probe_->TouchAtBirth("w", {weights_.data(), size_t(weights_.size())});
}

float Brain::Step(absl::Span<const float> inputs) {
  std::copy(inputs.begin(), inputs.end(), sources_.begin());
  std::copy(outputs_.begin(), outputs_.end(), sources_.begin() + born_.inputs);
  float activation = 0;
  for (int i = 0; i < born_.neurons(); ++i) {
    float sum = 0;
    for (int j = 0; j < weights_.cols(); ++j) {
      if (Drives(j)) sum += weights_(i, j) * sources_[j];
    }
    outputs_[i] =
        born_.modulatory(i) ? ModulatoryOutput(settings_, sum) : StandardOutput(settings_, sum);
    if (i == 0) activation = settings_.gain * sum;
  }
  // The bee is steered by its output's sum, so a lesion of the activity must reach that too.
  if (probe_ != nullptr && probe_->Touch("activity", outputs_)) {
    const double output = std::clamp(outputs_[0], -0.9999F, 0.9999F);
    activation = static_cast<float>(settings_.gain / settings_.output_gain *
                                    exact::Log((1 + output) / (1 - output)));
  }
  for (int i = 0; i < born_.neurons(); ++i)
    modulations_[i] = born_.modulatory(i) ? 0 : Modulation(i);
  if (probe_ != nullptr) probe_->Touch("modulation", modulations_);
  for (int i = 0; i < born_.neurons(); ++i) {
    if (!born_.modulatory(i)) Learn(i);
  }
  if (probe_ != nullptr)
    probe_->Touch("w", {weights_.data(), size_t(weights_.size())}, born_.neurons());
  return activation;
}

float Brain::ForRule(int neuron) const {
  return settings_.printed_timing ? sources_[born_.inputs + neuron] : outputs_[neuron];
}

float Brain::Modulation(int neuron) const {
  if (!settings_.modulated) return settings_.always_plastic ? 1 : 0;
  float total = 0;
  for (int j = 0; j < born_.neurons(); ++j) {
    if (born_.modulatory(j) && born_.weights(neuron, born_.inputs + j) != 0) total += ForRule(j);
  }
  return total;
}

bool Brain::Drives(int source) const {
  return source < born_.inputs || !born_.modulatory(source - born_.inputs);
}

void Brain::Learn(int neuron) {
  const float modulation = modulations_[neuron];
  for (int j = 0; j < weights_.cols(); ++j) {
    if (!Drives(j) || born_.weights(neuron, j) == 0) continue;
    const float change = WeightChange(born_.rule, modulation, sources_[j], ForRule(neuron));
    weights_(neuron, j) =
        std::clamp(weights_(neuron, j) + change, -settings_.weight_limit, settings_.weight_limit);
  }
}

Circuit::Circuit(const Settings& settings, const Network& network) : network(&network) {
  std::bitset<kMaxNeurons> matters(1);
  for (std::vector<int> open = {0}; !open.empty();) {
    const int to = open.back();
    open.pop_back();
    for (int from = 0; from < network.neurons(); ++from) {
      if (matters[from] || network.weights(to, network.inputs + from) == 0) continue;
      if (network.modulatory(from) && (!settings.modulated || network.modulatory(to))) continue;
      matters[from] = true;
      open.push_back(from);
    }
  }
  for (int i = 0; i < network.neurons(); ++i) {
    if (matters[i]) (network.modulatory(i) ? modulatory : standard).push_back(i);
  }
}

}  // namespace neuromod::forager
