#include "common/models/brains/developmental/predictor.h"

#include <cmath>

namespace neuromod::dn {

Predictor::Predictor(const v1::DevelopmentalBrain& spec, float mu, const Area& area, int inputs,
                     const Kernels& kernels)
    : spec_(spec),
      kernels_(kernels),
      area_(area),
      mu_(mu),
      inputs_(inputs),
      averages_(area.neurons(), inputs),
      ages_(area.neurons()),
      prediction_(1, inputs),
      miss_(1, inputs) {}

void Predictor::Follow(const float* input) {
  Score(input);
  Learn(input);
  Predict();
}

void Predictor::Score(const float* input) {
  kernels_.mix(1, input, -1, prediction_.row(), miss_.stride(), miss_.row());
  errors_ += std::sqrt(kernels_.dot(miss_.row(), miss_.row(), miss_.stride()));
  ++followed_;
}

void Predictor::Learn(const float* input) {
  for (const auto& [neuron, response] : fired_) {
    if (response <= 0) continue;
    const float rate = LearningRate(spec_, mu_, ++ages_[neuron]);
    float* average = averages_.row(neuron);
    kernels_.mix(1 - rate, average, rate, input, averages_.stride(), average);
  }
}

void Predictor::Predict() {
  fired_ = area_.winners();
  prediction_.matrix().setZero();
  float total = 0;
  for (const auto& [neuron, response] : fired_) {
    if (ages_[neuron] == 0) continue;
    total += response;
    kernels_.mix(1, prediction_.row(), response, averages_.row(neuron), averages_.stride(),
                 prediction_.row());
  }
  if (total > 0) prediction_.matrix() /= total;
}

}  // namespace neuromod::dn
