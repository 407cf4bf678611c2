// The vector twin of forager::Brain: one network in each lane. Highway includes this file once for
// each target.
#if defined(NEUROMOD_COMMON_MODELS_BRAINS_FORAGER_LANES_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef NEUROMOD_COMMON_MODELS_BRAINS_FORAGER_LANES_INL_H_
#undef NEUROMOD_COMMON_MODELS_BRAINS_FORAGER_LANES_INL_H_
#else
#define NEUROMOD_COMMON_MODELS_BRAINS_FORAGER_LANES_INL_H_
#endif

#include <hwy/highway.h>

#include <array>
#include <vector>

#include "common/models/brains/forager/forager.h"
#include "common/simd/math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace neuromod::forager::HWY_NAMESPACE {

using namespace neuromod::HWY_NAMESPACE;  // NOLINT(google-build-using-namespace)

HWY_INLINE Floats FastExp(Floats x) {
  namespace k = fast_exp;
  const Floats power =
      Clamp(x * Splat(std::numbers::log2e_v<float>), Splat(-k::kLimit), Splat(k::kLimit));
  const Floats rounded = power + Splat(k::kRound);
  const Floats f = power - (rounded - Splat(k::kRound));
  const Floats s = f * f;
  const Floats mantissa = (Splat(1) + Splat(k::kC1) * f) +
                          s * ((Splat(k::kC2) + Splat(k::kC3) * f) + Splat(k::kC4) * s);
  return hn::BitCast(FloatTag(), hn::BitCast(BitsTag(), mantissa) +
                                     hn::ShiftLeft<23>(hn::BitCast(BitsTag(), rounded)));
}

// Every lane runs as many neurons as the largest circuit has. The spare ones are unconnected, and
// adding their zeros changes no sum.
template <int kInputs>
class Brains {
 public:
  using Inputs = std::array<Floats, kInputs>;

  // Makes room for any of `circuits`.
  Brains(const Settings& settings, absl::Span<const Circuit> circuits) : settings_(settings) {
    for (const Circuit& circuit : circuits) {
      if (circuit.standard.size() > standard_.size()) standard_.resize(circuit.standard.size());
      if (circuit.modulatory.size() > modulatory_.size()) {
        modulatory_.resize(circuit.modulatory.size());
      }
    }
    for (auto* kind : {&standard_, &modulatory_}) {
      for (Neuron& neuron : *kind) neuron.from_neurons.resize(standard_.size());
    }
    for (Neuron& neuron : standard_) neuron.links.resize(modulatory_.size());
  }

  // Puts a newborn circuit, which must outlive its stay, into a lane. Null frees the lane.
  void Assign(int lane, const Circuit* circuit) {
    circuits_[lane] = circuit;
    standard_in_use_ = 1;
    modulatory_in_use_ = 0;
    for (const Circuit* used : circuits_) {
      if (used == nullptr) continue;
      standard_in_use_ = std::max(standard_in_use_, used->standard.size());
      modulatory_in_use_ = std::max(modulatory_in_use_, used->modulatory.size());
    }
    if (circuit == nullptr) return;
    for (size_t i = 0; i < standard_.size(); ++i) Wire(lane, circuit->standard, i, standard_[i]);
    for (size_t i = 0; i < modulatory_.size(); ++i) {
      Wire(lane, circuit->modulatory, i, modulatory_[i]);
    }
    const Rule& rule = circuit->network->rule;
    a_.lane[lane] = rule.a;
    b_.lane[lane] = rule.b;
    c_.lane[lane] = rule.c;
    d_.lane[lane] = rule.d;
    eta_.lane[lane] = rule.eta;
  }

  // Brain::Step comes in two halves, so that the caller's next work need not wait for the second.
  HWY_INLINE Floats Activate(const Inputs& inputs) {
    output_sum_.Set(Sum(standard_[0], inputs));
    return Splat(settings_.gain) * output_sum_.Get();
  }

  HWY_INLINE void Finish(const Inputs& inputs) {
    const absl::Span<Neuron> standard(standard_.data(), standard_in_use_);
    const Floats half_gain = Splat(settings_.output_gain / 2);
    standard[0].output.Set(FastTanh(half_gain * output_sum_.Get()));
    for (Neuron& neuron : standard.subspan(1)) {
      neuron.output.Set(FastTanh(half_gain * Sum(neuron, inputs)));
    }
    for (Neuron& neuron : absl::MakeSpan(modulatory_.data(), modulatory_in_use_)) {
      const Floats shortfall = Splat(settings_.threshold) - Sum(neuron, inputs);
      neuron.previous.Set(neuron.output.Get());
      neuron.output.Set(Splat(1) / (Splat(1) + FastExp(Splat(settings_.output_gain) * shortfall)));
    }
    if (settings_.always_plastic || modulatory_in_use_ > 0) {
      for (Neuron& neuron : standard) Learn(neuron, inputs);
    }
    for (Neuron& neuron : standard) neuron.previous.Set(neuron.output.Get());
  }

  // What the first output neuron received in the last step.
  HWY_INLINE Floats modulation() const { return Modulation(standard_[0]); }

 private:
  struct Connection {
    PerLane<float> weight;
    PerLane<uint32_t> exists;  // All bits set, or none.
  };
  struct Neuron {
    std::array<Connection, kInputs> from_inputs;
    PerLane<float> output, previous;
    std::vector<Connection> from_neurons;  // From each standard neuron.
    std::vector<PerLane<float>> links;     // 1 for each modulatory neuron that reaches it, else 0.
  };

  // Makes `neuron` the lane's `kind[place]`, or a spare if there is none.
  void Wire(int lane, const std::vector<int>& kind, size_t place, Neuron& neuron) {
    const Circuit& circuit = *circuits_[lane];
    const auto weight = [&](int source) {
      return place < kind.size() ? circuit.network->weights(kind[place], source) : 0.0F;
    };
    const auto weight_from = [&](const std::vector<int>& neurons, size_t j) {
      return j < neurons.size() ? weight(kInputs + neurons[j]) : 0.0F;
    };
    const auto connect = [&](Connection& connection, float born) {
      connection.weight.lane[lane] =
          std::clamp(born, -settings_.weight_limit, settings_.weight_limit);
      connection.exists.lane[lane] = born != 0 ? ~0U : 0U;
    };
    for (int j = 0; j < kInputs; ++j) connect(neuron.from_inputs[j], weight(j));
    for (size_t j = 0; j < neuron.from_neurons.size(); ++j) {
      connect(neuron.from_neurons[j], weight_from(circuit.standard, j));
    }
    for (size_t j = 0; j < neuron.links.size(); ++j) {
      neuron.links[j].lane[lane] = weight_from(circuit.modulatory, j) != 0 ? 1 : 0;
    }
    neuron.output.lane[lane] = neuron.previous.lane[lane] = 0;
  }

  HWY_INLINE Floats Sum(const Neuron& neuron, const Inputs& inputs) const {
    Floats sum = neuron.from_inputs[0].weight.Get() * inputs[0];
#pragma GCC unroll 16
    for (int j = 1; j < kInputs; ++j) sum += neuron.from_inputs[j].weight.Get() * inputs[j];
    for (size_t j = 0; j < standard_in_use_; ++j) {
      sum += neuron.from_neurons[j].weight.Get() * standard_[j].previous.Get();
    }
    return sum;
  }

  HWY_INLINE Floats ForRule(const Neuron& neuron) const {
    return (settings_.printed_timing ? neuron.previous : neuron.output).Get();
  }

  HWY_INLINE Floats Modulation(const Neuron& neuron) const {
    Floats modulation = Splat(settings_.always_plastic ? 1 : 0);
    for (size_t j = 0; j < modulatory_in_use_; ++j) {
      modulation += neuron.links[j].Get() * ForRule(modulatory_[j]);
    }
    return modulation;
  }

  HWY_INLINE void Learn(Neuron& neuron, const Inputs& inputs) {
    const Floats rate = Modulation(neuron) * eta_.Get(), post = ForRule(neuron);
    const Floats slope = rate * (a_.Get() * post + b_.Get());
    const Floats offset = rate * (c_.Get() * post + d_.Get());
    const Floats limit = Splat(settings_.weight_limit);
#pragma GCC unroll 16
    for (int j = 0; j < kInputs; ++j) {
      Change(neuron.from_inputs[j], slope * inputs[j] + offset, limit);
    }
    for (size_t j = 0; j < standard_in_use_; ++j) {
      Change(neuron.from_neurons[j], slope * standard_[j].previous.Get() + offset, limit);
    }
  }

  static HWY_INLINE void Change(Connection& connection, Floats change, Floats limit) {
    const Floats weight = Clamp(connection.weight.Get() + change, hn::Neg(limit), limit);
    connection.weight.Set(hn::And(weight, hn::BitCast(FloatTag(), connection.exists.Get())));
  }

  PerLane<float> a_, b_, c_, d_, eta_, output_sum_;
  std::vector<Neuron> standard_, modulatory_;
  size_t standard_in_use_ = 1, modulatory_in_use_ = 0;
  std::array<const Circuit*, kLanes> circuits_ = {};
  Settings settings_;
};

}  // namespace neuromod::forager::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
