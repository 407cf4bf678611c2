#ifndef NEUROMOD_COMMON_MODELS_BRAINS_DEVELOPMENTAL_SYNAPSES_H_
#define NEUROMOD_COMMON_MODELS_BRAINS_DEVELOPMENTAL_SYNAPSES_H_

#include <Eigen/Core>

#include "common/models/brains/developmental/kernels.h"
#include "common/numeric/random.h"

namespace neuromod::dn {

// Scales a vector to unit length. A zero vector stays as it is.
void Normalise(Eigen::Ref<Eigen::RowVectorXf> vector);

Eigen::RowVectorXf RandomWeights(int size, double low, double high, Random& random);

// One weight vector for each neuron of an area, and their cosines with the present input.
class Synapses {
 public:
  // All weights start at 0.
  Synapses(int neurons, int inputs, const Kernels& kernels);

  Eigen::RowVectorXf Weights(int neuron) const;
  // Until the neuron first learns, these weights are taken to have unit length.
  void SetWeights(int neuron, const Eigen::RowVectorXf& weights);
  // Draws weights from `low` to 1, and scales them to `length`.
  void Randomise(int neuron, double low, float length, Random& random);

  // `input` is a row of a Table, of unit length or zero. It must stay as it is until the next call.
  void Present(const float* input);

  // cos(weights, input) for each neuron, as a row of a Table. The cosine of a zero vector is 0.
  const float* Cosines();
  // weights . input, which unlike the cosine grows with the weights.
  float Product(int neuron);

  // The Hebbian average: weights = (1 - rate) weights + rate response input.
  void Learn(int neuron, float rate, float response);

 private:
  const Kernels& kernels_;
  int inputs_;
  // Long weight vectors are rows, and vectors run along each. Short ones are columns, and vectors
  // run across neurons.
  bool in_rows_;
  Table weights_;
  Table scales_;  // 1 / length.
  Table cosines_;
  int touched_ = 0;  // Neurons from this one on have no weights yet.
  const float* input_ = nullptr;
  bool stale_ = true;  // Whether cosines_ awaits a recount.
};

}  // namespace neuromod::dn

#endif  // NEUROMOD_COMMON_MODELS_BRAINS_DEVELOPMENTAL_SYNAPSES_H_
