#ifndef NEUROMOD_COMMON_MODELS_BRAINS_SATURATE_LAYER_H_
#define NEUROMOD_COMMON_MODELS_BRAINS_SATURATE_LAYER_H_

// Reconfigure-and-saturate plasticity. One layer joins every input to every output by a pathway: an
// excitatory and an inhibitory weight that carry the same noisy signal. One modulation, eta, sets
// the sign of a Hebbian rule. Positive eta drives the two weights to opposite bounds, which fixes
// the present behaviour; negative eta draws them together, until noise picks another.
//
// Soltoggio and Stanley (2012), From modulated Hebbian plasticity to simple behavior learning
// through noise and weight saturation. Neural Networks 34.
//
// lanes-inl.h has the vector twin of Layer<float>.

#include <algorithm>
#include <cstdint>
#include <vector>

#include "absl/types/span.h"
#include "common/base/status.h"
#include "common/network/network.h"
#include "common/network/probe.h"
#include "common/numeric/exact.h"
#include "common/numeric/random.h"
#include "common/simd/noise.h"
#include "common/spec/interface.h"

namespace neuromod::saturate {

// The rule's five numbers; proto/brains/saturate.proto describes them.
struct Parameters {
  double lambda = 0, rate = 0, eps_in = 0, eps_out = 0, eps_w = 0;
};

// The spec's two controls.
class Controls {
 public:
  explicit Controls(const v1::Spec& spec)
      : noise_scale_(spec.network().saturate().noise_scale()),
        modulation_(spec.network().saturate().modulation()) {}

  // What a network learns with. Its parameters are in the order of their declarations.
  Parameters Apply(const Network& network) const {
    const std::vector<double>& p = network.parameters;
    return {.lambda = p[0],
            .rate = modulation_ ? p[1] : 0,
            .eps_in = p[2] * noise_scale_,
            .eps_out = p[3] * noise_scale_,
            .eps_w = p[4] * noise_scale_};
  }

 private:
  double noise_scale_;
  bool modulation_;
};

// Every pathway and output has a noise generator of its own, so that no draw waits for another.
template <typename Real>
class Layer {
 public:
  struct Pathway {
    Real excitatory, inhibitory;  // E and I, in [0, lambda].
    Real signal;                  // p, the input as this pathway last carried it.
    uint32_t noise;

    Real net() const { return excitatory - inhibitory; }  // D
  };
  struct Output {
    Real activity;  // y
    uint32_t noise;
  };

  // All weights start at lambda / 2.
  Layer(const Parameters& parameters, int inputs, int outputs, Random& random)
      : parameters_(parameters), inputs_(inputs), pathways_(inputs * outputs), outputs_(outputs) {
    const Real middle = parameters.lambda / 2;
    for (Pathway& pathway : pathways_) pathway = {middle, middle, 0, NoiseState(random.Bits())};
    for (Output& output : outputs_) output = {0, NoiseState(random.Bits())};
  }

  // Call it at birth, once the weights are set. Any `probe` must outlive the layer.
  void set_probe(Probe* probe) {
    probe_ = probe;
    if (probe_ != nullptr) ShowWeights(/*at_birth=*/true);
  }

  // p_ij = x_j + U(eps_in); y_i = tanh(sum_j D_ij p_ij) + U(eps_out).
  void Activate(absl::Span<const Real> x) {
    for (int i = 0; i < outputs(); ++i) {
      Real sum = 0;
      for (int j = 0; j < inputs_; ++j) {
        Pathway& path = pathway(i, j);
        path.noise = Xorshift(path.noise);
        path.signal = x[j] + Noise(path.noise, parameters_.eps_in);
        sum += path.net() * path.signal;
      }
      Output& out = outputs_[i];
      out.noise = Xorshift(out.noise);
      out.activity = Tanh(sum) + Noise(out.noise, parameters_.eps_out);
    }
    ShowActivity();
  }

  void ShowActivity() {
    if (probe_ == nullptr) return;
    std::vector<float> activity(outputs());
    std::ranges::transform(outputs_, activity.begin(), &Output::activity);
    if (!probe_->Touch("activity", activity)) return;
    for (int i = 0; i < outputs(); ++i) outputs_[i].activity = activity[i];
  }

  // g = rate eta y_i p_ij; E += g + U(eps_w); I += -g + U(eps_w); both held in [0, lambda].
  void Learn(Real eta) {
    if (probe_ != nullptr) probe_->TouchNumber("modulation", eta);
    for (int i = 0; i < outputs(); ++i) {
      const Real gain = static_cast<Real>(parameters_.rate) * eta * outputs_[i].activity;
      for (int j = 0; j < inputs_; ++j) {
        Pathway& path = pathway(i, j);
        const Real g = gain * path.signal;
        // The high half of one draw is E's noise, and the low half is I's.
        path.noise = Xorshift(path.noise);
        path.excitatory = Saturate(path.excitatory + Noise(path.noise, parameters_.eps_w) + g);
        path.inhibitory =
            Saturate(path.inhibitory + Noise(path.noise << 16, parameters_.eps_w) - g);
      }
    }
    if (probe_ != nullptr) ShowWeights(/*at_birth=*/false);
  }

  const Parameters& parameters() const { return parameters_; }
  int inputs() const { return inputs_; }
  int outputs() const { return static_cast<int>(outputs_.size()); }
  // From input j to output i.
  Pathway& pathway(int i, int j) { return pathways_[i * inputs_ + j]; }
  const Pathway& pathway(int i, int j) const { return pathways_[i * inputs_ + j]; }
  Output& output(int i) { return outputs_[i]; }
  const Output& output(int i) const { return outputs_[i]; }

 private:
  static float Tanh(float x) { return exact::FastTanh(x); }
  static double Tanh(double x) { return exact::Tanh(x); }

  Real Saturate(Real weight) const {
    return std::min<Real>(std::max<Real>(weight, 0), parameters_.lambda);
  }

  // "w" is D. One that a lesion sets is split evenly between its two weights.
  void ShowWeights(bool at_birth) {
    std::vector<float> net(pathways_.size());
    std::ranges::transform(pathways_, net.begin(), &Pathway::net);
    if (!(at_birth ? probe_->TouchAtBirth("w", net) : probe_->Touch("w", net, outputs()))) return;
    for (size_t k = 0; k < net.size(); ++k) {
      pathways_[k].excitatory = (parameters_.lambda + net[k]) / 2;
      pathways_[k].inhibitory = (parameters_.lambda - net[k]) / 2;
    }
  }

  Probe* probe_ = nullptr;
  Parameters parameters_;
  int inputs_;
  std::vector<Pathway> pathways_;
  std::vector<Output> outputs_;
};

// Refuses, in the name of `key`, a lifetime that could take more than about half a minute.
inline absl::Status CheckUpdates(absl::string_view key, int64_t steps, int pathways) {
  constexpr int64_t kMost = 500'000'000;
  if (steps * pathways <= kMost) return absl::OkStatus();
  return BadInput(key, ": a lifetime of ", steps, " steps would update a pathway ",
                  steps * pathways, " times; the limit is ", kMost);
}

}  // namespace neuromod::saturate

#endif  // NEUROMOD_COMMON_MODELS_BRAINS_SATURATE_LAYER_H_
