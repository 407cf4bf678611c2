#include "common/models/engine/modulated.h"

#include <utility>

#include "common/simd/noise.h"

namespace neuromod::modulated {

Brain::Brain(const Neurons& network, const Settings& settings, uint64_t seed, Probe* probe)
    : probe_(probe),
      network_(&network),
      settings_(settings),
      rule_(WithRateInTerms(network.rule)),
      draw_(NoiseState(seed)),
      driving_(network.neurons(), network.weights.cols()),
      added_(network.neurons(), network.weights.cols()),
      modulating_(network.neurons(), network.weights.cols()),
      sources_(network.weights.cols()),
      outputs_(Eigen::VectorXf::Zero(network.neurons())),
      gates_(Eigen::VectorXf::Zero(network.neurons())) {
  for (int i = 0; i < network.neurons(); ++i) {
    driving_.startVec(i);
    modulating_.startVec(i);
    for (int j = 0; j < network.weights.cols(); ++j) {
      const float weight = network.weights(i, j);
      if (weight == 0) continue;
      if (j >= network.inputs && network.modulatory(j - network.inputs)) {
        modulating_.insertBack(i, j) = weight;
      } else {
        driving_.insertBack(i, j) = settings.AtBirth(weight);
      }
    }
  }
  driving_.finalize();
  modulating_.finalize();
  if (probe_ != nullptr) ShowWeights(/*at_birth=*/true);
}

void Brain::Step(std::span<const float> inputs) {
  const int first_neuron = network_->inputs;
  draw_ *= kDrawMultiplier;
  for (int j = 0; j < first_neuron; ++j) {
    sources_[j] = inputs[j] + Noise(draw_ * NoiseKey(j), settings_.input_noise);
  }
  sources_.tail(outputs_.size()) = outputs_;

  for (int i = 0; i < network_->neurons(); ++i) {
    if (settings_.silent_modulators && network_->modulatory(i)) continue;
    outputs_[i] = Squash(Sum(Sum(0, driving_, i), added_, i)) +
                  Noise(draw_ * NoiseKey(first_neuron + i), settings_.neuron_noise);
    if (settings_.learns) gates_[i] = Squash(Sum(settings_.default_modulation, modulating_, i));
  }
  if (probe_ != nullptr) {
    probe_->Touch("activity", {outputs_.data(), size_t(outputs_.size())});
    probe_->Touch("modulation", {gates_.data(), size_t(gates_.size())});
  }
  if (settings_.learns) LearnAll(inputs);
  if (probe_ != nullptr) ShowWeights(/*at_birth=*/false);
}

void Brain::ShowWeights(bool at_birth) {
  Neurons::Weights all = driving_;
  const std::span values(all.data(), all.size());
  if (at_birth ? probe_->TouchAtBirth("w", values) : probe_->Touch("w", values, all.rows()))
    SetWeights(all.data());
}

void Brain::LearnAll(std::span<const float> inputs) {
  if (settings_.latest_presynaptic) {
    std::copy_n(inputs.begin(), network_->inputs, sources_.begin());
    sources_.tail(outputs_.size()) = outputs_;
  }
  for (int i = 0; i < network_->neurons(); ++i) {
    if (!settings_.silent_modulators || !network_->modulatory(i)) Learn(i);
  }
}

void Brain::SetWeights(const float* row_by_row) {
  Neurons::Weights rest =
      Eigen::Map<const Neurons::Weights>(row_by_row, driving_.rows(), driving_.cols());
  for (int i = 0; i < driving_.rows(); ++i) {
    for (Connections::InnerIterator link(driving_, i); link; ++link)
      link.valueRef() = std::exchange(rest(i, link.index()), 0);
  }
  added_ = rest.sparseView(0, 0);
}

float Brain::Sum(float start, const Connections& connections, int neuron) const {
  for (Connections::InnerIterator link(connections, neuron); link; ++link) {
    start += link.value() * sources_[link.index()];
  }
  return start;
}

// dw = gate eta (A x o + B x + C o + D) = x gate eta (A o + B) + gate eta (C o + D).
void Brain::Learn(int neuron) {
  const float slope = gates_[neuron] * (rule_.a * outputs_[neuron] + rule_.b);
  const float offset = gates_[neuron] * (rule_.c * outputs_[neuron] + rule_.d);
  for (Connections::InnerIterator link(driving_, neuron); link; ++link) {
    link.valueRef() = settings_.Limit(link.value() + (sources_[link.index()] * slope + offset));
  }
}

}  // namespace neuromod::modulated
