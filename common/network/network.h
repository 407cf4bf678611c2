#ifndef NEUROMOD_COMMON_NETWORK_NETWORK_H_
#define NEUROMOD_COMMON_NETWORK_NETWORK_H_

#include <Eigen/Core>
#include <cstdint>
#include <vector>

#include "proto/search.pb.h"

namespace neuromod {

// Of a network whose wiring evolves.
inline constexpr int kMaxNeurons = 128;

enum class NeuronKind : uint8_t { kStandard, kModulatory };

// dw = modulation * eta * (a * pre * post + b * pre + c * post + d).
struct Rule {
  float a = 0, b = 0, c = 0, d = 0, eta = 0;
};

// What a genome decodes to and a brain is born from. Inputs, outputs and parameters are in the
// order of the spec's Interface. A brain with no evolved wiring has parameters only.
struct Network {
  using Weights = Eigen::Matrix<float, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

  int inputs = 0;
  int outputs = 0;                // The first neurons, all standard.
  std::vector<NeuronKind> kinds;  // One for each neuron.
  // weights(i, j) leads to neuron i from input j, or from neuron j - inputs. 0 is no connection.
  Weights weights;
  Rule rule;
  // Where the interface says so: a learning rate for each of `weights`, in place of the rule. A
  // connection with a rate is one even if its weight is 0.
  Weights rates;
  v1::Scaling scaling;  // Of the interface's scaled inputs.
  std::vector<double> parameters;
  std::vector<float> genes;  // Of a brain file: the interface's arrays, each row by row.

  int neurons() const { return static_cast<int>(kinds.size()); }
  bool modulatory(int neuron) const { return kinds[neuron] == NeuronKind::kModulatory; }
};

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_NETWORK_NETWORK_H_
