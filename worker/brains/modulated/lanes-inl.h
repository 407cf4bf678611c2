// The vector twin of Brain: one network in each lane, equal to Brain bit for bit. Highway includes
// this file once for each target.
//
// The lanes share one dense matrix, just large enough for the circuits that are in them now. What a
// circuit lacks is a weight of 0 with a limit of 0, which adds nothing to a sum and never grows.
#if defined(NEUROMOD_WORKER_BRAINS_MODULATED_LANES_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef NEUROMOD_WORKER_BRAINS_MODULATED_LANES_INL_H_
#undef NEUROMOD_WORKER_BRAINS_MODULATED_LANES_INL_H_
#else
#define NEUROMOD_WORKER_BRAINS_MODULATED_LANES_INL_H_
#endif

#include <hwy/highway.h>

#include <array>
#include <bit>
#include <vector>

#include "worker/brains/modulated/circuit.h"
#include "worker/simd/math-inl.h"
#include "worker/simd/noise.h"

HWY_BEFORE_NAMESPACE();
namespace neuromod::HWY_NAMESPACE {

// x, held within +-limit.
HWY_INLINE Floats Within(Floats x, Floats limit) {
#if HWY_TARGET == HWY_AVX3
  return Floats{_mm512_range_ps(x.raw, limit.raw, 2)};  // The lesser size, with the sign of x.
#else
  return Clamp(x, hn::Neg(limit), limit);
#endif
}

HWY_INLINE Floats Squash(Floats x) {
  namespace k = modulated::squash;
  x = Within(x, Splat(k::kLimit));
  const Floats s = x * x;
  return x * (Splat(k::kP0) + s * (Splat(k::kP1) + s * Splat(k::kP2))) /
         (Splat(k::kQ0) + s * (Splat(k::kQ1) + s));
}

template <int kInputs>
class BrainLanes {
 public:
  using Inputs = std::array<PerLane<float>, kInputs>;

  // With room for circuits of up to so many neurons of each kind.
  BrainLanes(const modulated::Settings& settings, int max_standard, int max_modulatory)
      : settings_(settings),
        max_standard_(max_standard),
        first_gating_(kFirstWeight + 2 * (kInputs + max_standard)),
        stride_(first_gating_ + max_modulatory),
        cells_(stride_ * (max_standard + max_modulatory)),
        sources_(kInputs + max_standard),
        uses_(max_standard + max_modulatory) {}

  // Puts a newborn network into an empty lane. `circuit` must stay until the lane is cleared.
  void Load(int lane, const modulated::Circuit& circuit, uint64_t seed) {
    circuits_[lane] = &circuit;
    const Network& network = *circuit.network;
    const Rule rule = modulated::WithRateInTerms(network.rule);
    a_.lane[lane] = rule.a;
    b_.lane[lane] = rule.b;
    c_.lane[lane] = rule.c;
    d_.lane[lane] = rule.d;
    draw_.lane[lane] = NoiseState(seed);
    for (int k = 0; k < circuit.standard + circuit.modulatory; ++k) {
      const int neuron = circuit.neurons[k];
      const float* weights = &network.weights(neuron, 0);
      Cell* row = Row(RowOf(circuit, k));
      row[kOutput].lane[lane] = 0;
      row[kGate].lane[lane] = resting_gate_;
      row[kNoiseKey].lane[lane] = std::bit_cast<float>(modulated::NoiseKey(kInputs + neuron));
      for (int j = 0; j < kInputs + circuit.standard; ++j) {
        const float weight = weights[j < kInputs ? j : kInputs + circuit.neurons[j - kInputs]];
        row[kFirstWeight + 2 * j].lane[lane] = settings_.AtBirth(weight);
        row[kFirstLimit + 2 * j].lane[lane] = settings_.weight_limit * (weight != 0);
      }
      for (int j = 0; j < circuit.modulatory; ++j) {
        row[first_gating_ + j].lane[lane] =
            weights[kInputs + circuit.neurons[circuit.standard + j]];
      }
    }
    CountUses(circuit, 1);
  }

  void Clear(int lane) {
    const modulated::Circuit& circuit = *circuits_[lane];
    for (int k = 0; k < circuit.standard + circuit.modulatory; ++k) {
      Cell* row = Row(RowOf(circuit, k));
      for (int j = 0; j < 2 * (kInputs + circuit.standard); ++j) {
        row[kFirstWeight + j].lane[lane] = 0;
      }
      for (int j = 0; j < circuit.modulatory; ++j) row[first_gating_ + j].lane[lane] = 0;
    }
    CountUses(circuit, -1);
  }

  // A step is Fire, then Learn. They are apart so that a caller can put other work between them,
  // while the outputs are on their way. At least one lane must be loaded.
  HWY_INLINE void Fire(const Inputs& inputs) {
    if (modulatory_ > 0) Unrolled(modulatory_, [&](auto n) HWY_ATTR { SetGates(n); });
    Unrolled(standard_, [&](auto n) HWY_ATTR { SetOutputs(n, inputs); });
  }
  HWY_INLINE void Learn() {
    if (!learning_.empty()) Unrolled(standard_, [&](auto n) HWY_ATTR { SetWeights(n); });
  }

  HWY_INLINE Floats Output(int output) const { return cells_[output * stride_ + kOutput].Get(); }

 private:
  using Cell = PerLane<float>;
  // A neuron's row of cells: these three, a weight and its limit for each input and standard
  // neuron, then a weight for each modulatory neuron.
  enum { kOutput, kGate, kNoiseKey, kFirstWeight, kFirstLimit };

  // A count that the compiler knows, or 0 for one that it does not.
  template <int kCount>
  struct Known {};

  // Small counts get code of their own, with the loops unrolled and the sources in registers.
  template <typename Function>
  static HWY_INLINE void Unrolled(int count, const Function& function) {
    switch (count) {
      case 1:
        return function(Known<1>());
      case 2:
        return function(Known<2>());
      case 3:
        return function(Known<3>());
      case 4:
        return function(Known<4>());
      case 5:
        return function(Known<5>());
      case 6:
        return function(Known<6>());
      default:
        return function(Known<0>());
    }
  }

  template <int kModulatory>
  HWY_INLINE void SetGates(Known<kModulatory>) {
    const int count = kModulatory > 0 ? kModulatory : modulatory_;
    Floats x[kModulatory > 0 ? kModulatory : kMaxNeurons];
#pragma GCC unroll 6
    for (int j = 0; j < count; ++j) x[j] = Row(max_standard_ + j)[kOutput].Get();
    const Floats start = Splat(settings_.default_modulation);
    const int first = first_gating_;
    for (Cell* row : learning_) {
      Floats sum = start;
#pragma GCC unroll 6
      for (int j = 0; j < count; ++j) sum = sum + row[first + j].Get() * x[j];
      row[kGate].Set(Squash(sum));
    }
  }

  template <int kStandard>
  HWY_INLINE void SetOutputs(Known<kStandard>, const Inputs& inputs) {
    const int count = kInputs + (kStandard > 0 ? kStandard : standard_);
    const Bits draw = Xorshift(draw_.Get());
    draw_.Set(draw);
    const Floats input_noise = Splat(settings_.input_noise);
    const Floats neuron_noise = Splat(settings_.neuron_noise);
    Floats x[kInputs + (kStandard > 0 ? kStandard : kMaxNeurons)];
#pragma GCC unroll 12
    for (int j = 0; j < kInputs; ++j) {
      x[j] = inputs[j].Get() + Noise(draw * input_keys_[j].Get(), input_noise);
    }
#pragma GCC unroll 6
    for (int j = kInputs; j < count; ++j) x[j] = Row(j - kInputs)[kOutput].Get();
    Cell* sources = sources_.data();
#pragma GCC unroll 12
    for (int j = 0; j < count; ++j) sources[j].Set(x[j]);

    for (Cell* row : firing_) {
      Floats sum = row[kFirstWeight].Get() * x[0];
#pragma GCC unroll 12
      for (int j = 1; j < count; ++j) sum = sum + row[kFirstWeight + 2 * j].Get() * x[j];
      const Bits key = hn::BitCast(BitsTag(), row[kNoiseKey].Get());
      row[kOutput].Set(Squash(sum) + Noise(draw * key, neuron_noise));
    }
  }

  template <int kStandard>
  HWY_INLINE void SetWeights(Known<kStandard>) {
    const int count = kInputs + (kStandard > 0 ? kStandard : standard_);
    Floats x[kInputs + (kStandard > 0 ? kStandard : kMaxNeurons)];
#pragma GCC unroll 12
    for (int j = 0; j < count; ++j) x[j] = sources_[j].Get();
    const Floats a = a_.Get(), b = b_.Get(), c = c_.Get(), d = d_.Get();
    for (Cell* row : learning_) {
      const Floats output = row[kOutput].Get(), gate = row[kGate].Get();
      const Floats slope = gate * (a * output + b);
      const Floats offset = gate * (c * output + d);
#pragma GCC unroll 12
      for (int j = 0; j < count; ++j) {
        Cell& weight = row[kFirstWeight + 2 * j];
        weight.Set(Within(weight.Get() + (x[j] * slope + offset), row[kFirstLimit + 2 * j].Get()));
      }
    }
  }

  HWY_INLINE Cell* Row(int row) { return &cells_[row * stride_]; }

  // The row of a circuit's k-th neuron.
  int RowOf(const modulated::Circuit& circuit, int k) const {
    return k < circuit.standard ? k : max_standard_ + k - circuit.standard;
  }

  // Notes that a circuit came or went, and fits the lists of rows to the circuits that are left.
  void CountUses(const modulated::Circuit& circuit, int change) {
    for (int k = 0; k < circuit.standard + circuit.modulatory; ++k) {
      Uses& uses = uses_[RowOf(circuit, k)];
      uses.firing += change;
      uses.learning += circuit.learns[k] ? change : 0;
    }
    firing_.clear();
    learning_.clear();
    const auto list = [&](int first, int end) {
      int row = first;
      for (; row < end && uses_[row].firing > 0; ++row) {
        firing_.push_back(Row(row));
        if (uses_[row].learning > 0) learning_.push_back(Row(row));
      }
      return row - first;
    };
    standard_ = list(0, max_standard_);
    modulatory_ = list(max_standard_, static_cast<int>(uses_.size()));
  }

  static std::array<PerLane<uint32_t>, kInputs> InputKeys() {
    std::array<PerLane<uint32_t>, kInputs> keys;
    for (int j = 0; j < kInputs; ++j) std::fill_n(keys[j].lane, kLanes, modulated::NoiseKey(j));
    return keys;
  }

  // How many lanes need a row.
  struct Uses {
    int firing = 0;
    int learning = 0;
  };

  Cell a_, b_, c_, d_;  // The rule.
  PerLane<uint32_t> draw_;
  // In memory, or the compiler would turn each product into a longer run of shifts and sums.
  std::array<PerLane<uint32_t>, kInputs> input_keys_ = InputKeys();
  modulated::Settings settings_;
  float resting_gate_ = modulated::Squash(settings_.default_modulation);
  int max_standard_;
  int first_gating_;
  int stride_;
  std::vector<Cell> cells_;    // Rows of standard neurons, then rows of modulatory ones.
  std::vector<Cell> sources_;  // What Fire last read from the inputs and the standard neurons.
  std::vector<Uses> uses_;
  std::array<const modulated::Circuit*, kLanes> circuits_{};
  // The rows in use: how many of each kind, all of them, and those whose weights can change.
  int standard_ = 0;
  int modulatory_ = 0;
  std::vector<Cell*> firing_;
  std::vector<Cell*> learning_;
};

}  // namespace neuromod::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
