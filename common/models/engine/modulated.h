#ifndef NEUROMOD_COMMON_MODELS_ENGINE_MODULATED_H_
#define NEUROMOD_COMMON_MODELS_ENGINE_MODULATED_H_

// The network of Soltoggio, Bullinaria, Mattiussi, Dürr and Floreano (2008). Standard neurons drive
// their targets; modulatory neurons set how fast their targets' other connections learn. A step
// updates all neurons at once, from the inputs and the outputs of the step before:
//
//   a_i  = sum of w_ij x_j over the inputs, with noise, and the standard neurons
//   m_i  = default modulation + sum of w_ij x_j over the modulatory neurons
//   o_i  = tanh(a_i / 2) + noise
//   w_ij += tanh(m_i / 2) eta (A x_j o_i + B x_j + C o_i + D), for the connections in a_i
//
// With `presynaptic = "latest"`, the x_j of the last line is neuron j's new output, or an input
// without its noise.
//
// This is the plain version, whose cost is in proportion to the connections. lanes-inl.h has its
// vector twin.

#include <Eigen/SparseCore>
#include <algorithm>
#include <cstdint>
#include <span>

#include "common/models/engine/program.h"
#include "common/network/neurons.h"
#include "common/network/probe.h"
#include "common/numeric/exact.h"

namespace neuromod::modulated {

// What a spec says of the brain. `plastic` is a modulation of 1 with modulatory neurons silent.
struct Settings {
  bool learns = false;
  bool silent_modulators = false;  // Whether modulatory neurons' outputs are held at 0.
  bool latest_presynaptic = false;
  float default_modulation = 0;
  float input_noise = 0;
  float neuron_noise = 0;
  float weight_limit = 0;

  // The weight at birth of a connection from an input or a standard neuron.
  float AtBirth(float weight) const { return learns ? Limit(weight) : weight; }
  float Limit(float weight) const {
    return std::min(std::max(weight, -weight_limit), weight_limit);
  }
};

// The constants of exact::FastTanh, with a halving of the argument folded in.
namespace squash {
inline constexpr float kLimit = 2 * exact::fast_tanh::kLimit;
inline constexpr float kP0 = 8 * exact::fast_tanh::kP0, kP1 = 2 * exact::fast_tanh::kP1,
                       kP2 = exact::fast_tanh::kP2 / 2;
inline constexpr float kQ0 = 16 * exact::fast_tanh::kQ0, kQ1 = 4 * exact::fast_tanh::kQ1;
}  // namespace squash

// tanh(x / 2), to within 1e-4.
inline float Squash(float x) {
  namespace k = squash;
  x = std::min(std::max(x, -k::kLimit), k::kLimit);
  const float s = x * x;
  return x * (k::kP0 + s * (k::kP1 + s * k::kP2)) / (k::kQ0 + s * (k::kQ1 + s));
}

// A step makes one random draw: the last one times this, modulo 2^32. The period is 2^30.
inline constexpr uint32_t kDrawMultiplier = 0x93d765dd;

// A source's noise comes from the draw times this odd number, which amounts to a jump far along the
// same sequence. It depends only on the source's column in Network::weights.
constexpr uint32_t NoiseKey(int source) {
  return brain_file::Mix(brain_file::kDrawStep * (source + 1)) | 1U;
}

// The rule with its learning rate multiplied into its four terms.
inline Rule WithRateInTerms(const Rule& rule) {
  return {rule.eta * rule.a, rule.eta * rule.b, rule.eta * rule.c, rule.eta * rule.d, 1};
}

// One agent's network over one lifetime.
class Brain {
 public:
  // `network` and any `probe` must outlive the brain. `seed` sets all its noise.
  Brain(const Neurons& network, const Settings& settings, uint64_t seed, Probe* probe = nullptr);

  // Takes one value for each input of the network.
  void Step(std::span<const float> inputs);

  const Neurons& network() const { return *network_; }
  // As of the last step. Outputs start at 0.
  float output(int neuron) const { return outputs_[neuron]; }
  // tanh(m / 2): the factor on the changes of a neuron's weights.
  float gate(int neuron) const { return gates_[neuron]; }
  // The plastic weight to a neuron from a column of Network::weights, or 0 if there is none.
  float weight(int neuron, int source) const {
    return driving_.coeff(neuron, source) + added_.coeff(neuron, source);
  }
  uint32_t draw() const { return draw_; }

  // A weight where the network has no connection never changes.
  void SetWeights(const float* row_by_row);
  void set_output(int neuron, float output) { outputs_[neuron] = output; }
  void set_draw(uint32_t draw) { draw_ = draw; }

 private:
  using Connections = Eigen::SparseMatrix<float, Eigen::RowMajor>;

  // `start` plus a neuron's weighted sources, added in the order of the columns.
  float Sum(float start, const Connections& connections, int neuron) const;
  void Learn(int neuron);
  void LearnAll(std::span<const float> inputs);
  void ShowWeights(bool at_birth);

  Probe* probe_;
  const Neurons* network_;
  Settings settings_;
  Rule rule_;
  uint32_t draw_;
  Connections driving_;      // From inputs and standard neurons.
  Connections added_;        // By SetWeights.
  Connections modulating_;   // From modulatory neurons.
  Eigen::VectorXf sources_;  // x: the inputs, then the outputs of the step before.
  Eigen::VectorXf outputs_;
  Eigen::VectorXf gates_;
};

}  // namespace neuromod::modulated

#endif  // NEUROMOD_COMMON_MODELS_ENGINE_MODULATED_H_
