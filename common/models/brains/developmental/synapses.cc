#include "common/models/brains/developmental/synapses.h"

#include <algorithm>
#include <cmath>

namespace neuromod::dn {
namespace {

float InverseLength(float squares) { return squares > 0 ? 1 / std::sqrt(squares) : 0; }

}  // namespace

void Normalise(Eigen::Ref<Eigen::RowVectorXf> vector) {
  float squares = 0;
  for (const float x : vector) squares += x * x;
  vector *= InverseLength(squares);
}

Eigen::RowVectorXf RandomWeights(int size, double low, double high, Random& random) {
  Eigen::RowVectorXf weights(size);
  for (float& weight : weights) weight = static_cast<float>(random.Uniform(low, high));
  return weights;
}

Synapses::Synapses(int neurons, int inputs, const Kernels& kernels)
    : kernels_(kernels),
      inputs_(inputs),
      in_rows_(inputs > kStripes),
      weights_(in_rows_ ? Table(neurons, inputs) : Table(inputs, neurons)),
      scales_(1, neurons),
      cosines_(1, neurons) {}

Eigen::RowVectorXf Synapses::Weights(int neuron) const {
  if (in_rows_) return weights_.matrix().row(neuron).head(inputs_);
  return weights_.matrix().col(neuron).transpose();
}

void Synapses::SetWeights(int neuron, const Eigen::RowVectorXf& weights) {
  if (in_rows_) {
    weights_.matrix().row(neuron).head(inputs_) = weights;
  } else {
    weights_.matrix().col(neuron) = weights.transpose();
  }
  scales_.row()[neuron] = 1;
  touched_ = std::max(touched_, neuron + 1);
  stale_ = true;
}

void Synapses::Randomise(int neuron, double low, float length, Random& random) {
  Eigen::RowVectorXf weights = RandomWeights(inputs_, low, 1, random);
  Normalise(weights);
  weights *= length;
  SetWeights(neuron, weights);
  scales_.row()[neuron] = 1 / length;
}

void Synapses::Present(const float* input) {
  input_ = input;
  stale_ = true;
}

const float* Synapses::Cosines() {
  if (stale_ && in_rows_) {
    kernels_.dot_rows(weights_, touched_, input_, scales_.row(), cosines_.row());
  } else if (stale_) {
    kernels_.dot_columns(weights_, input_, scales_.row(), cosines_.row());
  }
  stale_ = false;
  return cosines_.row();
}

float Synapses::Product(int neuron) {
  const float scale = scales_.row()[neuron];
  return scale > 0 ? Cosines()[neuron] / scale : 0;
}

void Synapses::Learn(int neuron, float rate, float response) {
  const float keep = 1 - rate, gain = rate * response;
  const int stride = weights_.stride();
  float& scale = scales_.row()[neuron];
  touched_ = std::max(touched_, neuron + 1);
  if (in_rows_) {
    float* weights = weights_.row(neuron);
    kernels_.mix(keep, weights, gain, input_, stride, weights);
    scale = InverseLength(kernels_.dot(weights, weights, stride));
    // An input that is guessed at or practised again then costs only the neurons that learnt.
    if (!stale_) cosines_.row()[neuron] = scale * kernels_.dot(weights, input_, stride);
    return;
  }
  float squares = 0;
  float* weight = weights_.row() + neuron;
  for (int i = 0; i < inputs_; ++i, weight += stride) {
    *weight = keep * *weight + gain * input_[i];
    squares += *weight * *weight;
  }
  scale = InverseLength(squares);
  stale_ = true;
}

}  // namespace neuromod::dn
