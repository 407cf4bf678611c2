#ifndef NEUROMOD_COMMON_MODELS_BRAINS_FORAGER_FORAGER_H_
#define NEUROMOD_COMMON_MODELS_BRAINS_FORAGER_FORAGER_H_

// The network of Soltoggio, Dürr, Mattiussi and Floreano (CEC 2007). In one step:
//   1. Each neuron sums this step's inputs and the standard neurons' previous outputs.
//   2. A standard neuron gives tanh(gain sum / 2), a modulatory one a logistic of the sum.
//   3. A standard neuron's modulation is the total output of the modulatory neurons linked to it.
//      Such a link has no weight, and links between modulatory neurons do nothing.
//   4. The connections into each standard neuron change by the rule, times its modulation.
// With the printed signs both outputs fall as the sum rises. With the printed timing, 3 and 4 take
// the outputs of the step before.
// This is the plain version. lanes-inl.h runs one network in each vector lane, to the same bits.

#include <algorithm>
#include <bit>
#include <cstdint>
#include <numbers>
#include <vector>

#include "absl/types/span.h"
#include "common/network/network.h"
#include "common/network/probe.h"
#include "proto/spec.pb.h"

namespace neuromod::forager {

struct Settings {
  explicit Settings(const v1::NetworkSpec& spec);

  float gain, threshold, weight_limit;
  float output_gain;  // `gain`, or with the printed signs its negative.
  bool printed_timing;
  bool always_plastic;  // Modulation is 1 everywhere.
  bool modulated;       // Modulatory neurons have an effect.
};

// FastExp is 2^k (1 + C1 f + C2 f^2 + C3 f^3 + C4 f^4), where x / ln 2 = k + f and k is whole.
namespace fast_exp {
inline constexpr float kLimit = 40;
inline constexpr float kRound = 0x1.8p23F;  // Adding it leaves the nearest whole number's bits.
inline constexpr float kC1 = 0.69312419F, kC2 = 0.24024099F, kC3 = 0.05590642F, kC4 = 0.00958285F;
}  // namespace fast_exp

// e^x to one part in 1e5, held within 2^+-40. A logistic built on FastTanh would never fall below
// 2e-5, which over a lifetime is enough modulation to move weights.
inline float FastExp(float x) {
  namespace k = fast_exp;
  const float power = std::min(std::max(x * std::numbers::log2e_v<float>, -k::kLimit), k::kLimit);
  const float rounded = power + k::kRound;
  const float f = power - (rounded - k::kRound);
  const float s = f * f;
  const float mantissa = (1 + k::kC1 * f) + s * ((k::kC2 + k::kC3 * f) + k::kC4 * s);
  return std::bit_cast<float>(std::bit_cast<uint32_t>(mantissa) +
                              (std::bit_cast<uint32_t>(rounded) << 23));
}

class Brain {
 public:
  // `network` and any `probe` must outlive the brain.
  Brain(const Settings& settings, const Network& network, Probe* probe = nullptr);

  // One step. Returns the first output neuron's activation: gain times its sum.
  float Step(absl::Span<const float> inputs);

  const Network::Weights& weights() const { return weights_; }
  // What the first output neuron received in the last step.
  float modulation() const { return modulations_[0]; }

 private:
  // A neuron's output as the rule sees it.
  float ForRule(int neuron) const;
  float Modulation(int neuron) const;
  bool Drives(int source) const;
  void Learn(int neuron);

  Settings settings_;
  const Network& born_;
  Network::Weights weights_;
  std::vector<float> sources_;  // This step's inputs, then the previous step's outputs.
  std::vector<float> outputs_, modulations_;
  Probe* probe_;
};

// The neurons that can have an effect on the first output, each list in the network's order.
struct Circuit {
  Circuit(const Settings& settings, const Network& network);

  const Network* network;
  std::vector<int> standard, modulatory;
};

}  // namespace neuromod::forager

#endif  // NEUROMOD_COMMON_MODELS_BRAINS_FORAGER_FORAGER_H_
