#ifndef NEUROMOD_COMMON_NETWORK_NEURONS_H_
#define NEUROMOD_COMMON_NETWORK_NEURONS_H_

#include <Eigen/Core>
#include <cstdint>
#include <vector>

namespace neuromod {

// Of a network whose wiring evolves.
inline constexpr int kMaxNeurons = 128;

enum class NeuronKind : uint8_t { kStandard, kModulatory };

// dw = modulation * eta * (a * pre * post + b * pre + c * post + d).
struct Rule {
  float a = 0, b = 0, c = 0, d = 0, eta = 0;
};

// A network's neurons, their connections and its rule.
struct Neurons {
  using Weights = Eigen::Matrix<float, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

  int inputs = 0;
  int outputs = 0;                // The first neurons, all standard.
  std::vector<NeuronKind> kinds;  // One for each neuron.
  // weights(i, j) leads to neuron i from input j, or from neuron j - inputs. 0 is no connection.
  Weights weights;
  Rule rule;

  int neurons() const { return static_cast<int>(kinds.size()); }
  bool modulatory(int neuron) const { return kinds[neuron] == NeuronKind::kModulatory; }
};

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_NETWORK_NEURONS_H_
