// The vector twin of Brain: one network in each lane, equal to Brain bit for bit. Highway includes
// this file once for each target.
//
// The lanes share one dense matrix, just large enough for the circuits that are in them now. What a
// circuit lacks is a weight of 0 with a limit of 0, which adds nothing to a sum and never grows.
// What all of them lack is skipped.
#if defined(NEUROMOD_COMMON_MODELS_BRAINS_MODULATED_LANES_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef NEUROMOD_COMMON_MODELS_BRAINS_MODULATED_LANES_INL_H_
#undef NEUROMOD_COMMON_MODELS_BRAINS_MODULATED_LANES_INL_H_
#else
#define NEUROMOD_COMMON_MODELS_BRAINS_MODULATED_LANES_INL_H_
#endif

#include <hwy/highway.h>

#include <array>
#include <bit>
#include <vector>

#include "common/models/brains/modulated/circuit.h"
#include "common/simd/math-inl.h"
#include "common/simd/noise.h"

HWY_BEFORE_NAMESPACE();
namespace neuromod::HWY_NAMESPACE {

// x, held within +-limit.
HWY_INLINE Floats Within(Floats x, Floats limit) {
#if HWY_TARGET == HWY_AVX3
  return Floats{_mm512_range_ps(x.raw, limit.raw, 2)};  // The lesser size, with the sign of x.
#elif HWY_TARGET == HWY_AVX2
  // As signed integers, positive floats keep their order and negative ones are below them all. As
  // unsigned ones, negative floats are on top, by size. More ports compare integers than floats.
  const Ints capped = hn::Min(hn::BitCast(IntTag(), x), hn::BitCast(IntTag(), limit));
  return hn::BitCast(
      FloatTag(), hn::Min(hn::BitCast(BitsTag(), capped), hn::BitCast(BitsTag(), hn::Neg(limit))));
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
        max_modulatory_(max_modulatory),
        // An odd stride spreads a column over the sets of the cache.
        stride_((max_modulatory + kFirstWeight + 2 * (kInputs + max_standard)) | 1),
        cells_(stride_ * (max_standard + max_modulatory)),
        sources_(kInputs + max_standard),
        needs_(max_standard + max_modulatory) {
    std::fill_n(draw_multiplier_.lane, kLanes, modulated::kDrawMultiplier);
    for (int j = 0; j < kInputs; ++j) {
      std::fill_n(input_keys_[j].lane, kLanes, modulated::NoiseKey(j));
    }
  }

  // Puts a newborn network into an empty lane. `circuit` must stay until the lane is cleared.
  void Load(int lane, const modulated::Circuit& circuit, uint64_t seed) {
    circuits_[lane] = &circuit;
    const Network& network = *circuit.network;
    const Rule rule = modulated::WithRateInTerms(network.rule);
    a_.lane[lane] = rule.a;
    b_.lane[lane] = rule.b;
    c_.lane[lane] = rule.c;
    d_.lane[lane] = rule.d;
    draw_.lane[lane] = NoiseState(seed) * modulated::kDrawMultiplier;
    for (int k = 0; k < circuit.standard + circuit.modulatory; ++k) {
      const int neuron = circuit.neurons[k];
      const float* weights = &network.weights(neuron, 0);
      Cell* row = Row(RowOf(circuit, k));
      row[kOutput].lane[lane] = 0;
      row[kGate].lane[lane] = resting_gate_;
      row[kNoiseKey].lane[lane] = std::bit_cast<float>(modulated::NoiseKey(kInputs + neuron));
      uint32_t needs = kFires | (circuit.learns[k] ? kLearns : 0);
      for (int j = 0; j < kInputs + circuit.standard; ++j) {
        const float weight = weights[circuit.Column(j)];
        const uint32_t present = weight != 0;
        row[kFirstWeight + 2 * j].lane[lane] = settings_.AtBirth(weight);
        row[kFirstLimit + 2 * j].lane[lane] = settings_.weight_limit * static_cast<float>(present);
        if (j < kInputs + kMostUnrolled) needs |= present << j;
      }
      for (int j = 0; j < circuit.modulatory; ++j) {
        row[kFirstGating - j].lane[lane] = weights[circuit.Column(kInputs + circuit.standard + j)];
      }
      needs_[RowOf(circuit, k)].lane[lane] = needs;
    }
  }

  void Clear(int lane) {
    const modulated::Circuit& circuit = *circuits_[lane];
    for (int k = 0; k < circuit.standard + circuit.modulatory; ++k) {
      Cell* row = Row(RowOf(circuit, k));
      for (int j = -circuit.modulatory; j < kFirstWeight + 2 * (kInputs + circuit.standard); ++j) {
        row[j].lane[lane] = 0;
      }
      needs_[RowOf(circuit, k)].lane[lane] = 0;
    }
  }

  // Fits the work of a step to the circuits in the lanes. Call it after Load and Clear.
  void Fit() {
    firing_.clear();
    learning_.clear();
    standard_ = ListRows(0, max_standard_);
    modulatory_ = ListRows(max_standard_, max_modulatory_);
  }

  // A step is Fire, then Learn. Learn waits for the outputs, so they are apart for a caller to put
  // other work between them. At least one lane must be loaded.
  HWY_INLINE void Fire(const Inputs& inputs) {
    if (modulatory_ > 0) Unrolled(modulatory_, [&](auto count) HWY_ATTR { SetGates(count); });
    Unrolled(standard_, [&](auto count) HWY_ATTR { SetOutputs(count, inputs); });
    if (HWY_UNLIKELY(settings_.latest_presynaptic)) TakeLatestSources(inputs);
  }
  HWY_INLINE void Learn() {
    if (!learning_.empty()) Unrolled(standard_, [&](auto count) HWY_ATTR { SetWeights(count); });
  }

  HWY_INLINE Floats Output(int output) const { return firing_[output].cells[kOutput].Get(); }

 private:
  using Cell = PerLane<float>;
  // A neuron's row of cells. Below its start is a weight for each modulatory neuron; from
  // kFirstWeight on, a weight and its limit for each input and each standard neuron.
  enum { kFirstGating = -1, kOutput, kGate, kNoiseKey, kFirstWeight, kFirstLimit };

  // Up to this many neurons of a kind get code of their own, with the loops over them unrolled and
  // their outputs in registers.
  static constexpr int kMostUnrolled = 8;

  // What a lane needs of a row is these flags, and bit j if it has a weight from source j.
  static constexpr uint32_t kFires = 1U << 31, kLearns = 1U << 30;
  static_assert(kInputs + kMostUnrolled <= 30);

  struct BusyRow {
    Cell* cells;
    uint32_t needs;  // Of all lanes together.
  };

  // A count that the compiler knows, or 0 for one that it does not.
  template <int kCount>
  struct Known {};

  template <int kCount = 1, typename Function>
  static HWY_INLINE void Unrolled(int count, const Function& function) {
    if constexpr (kCount > kMostUnrolled) {
      function(Known<0>());
    } else if (count == kCount) {
      function(Known<kCount>());
    } else {
      Unrolled<kCount + 1>(count, function);
    }
  }

  // The answers stay the same for thousands of steps, so the processor predicts them.
  template <int kStandard>
  static HWY_INLINE bool Skips(Known<kStandard>, uint32_t needs, int source) {
    return kStandard > 0 && HWY_UNLIKELY((needs >> source & 1) == 0);
  }

  template <int kModulatory>
  HWY_INLINE void SetGates(Known<kModulatory>) {
    const int count = kModulatory > 0 ? kModulatory : modulatory_;
    Floats x[kModulatory > 0 ? kModulatory : kMaxNeurons];
#pragma GCC unroll 16
    for (int j = 0; j < count; ++j) x[j] = firing_[standard_ + j].cells[kOutput].Get();
    const Floats start = Splat(settings_.default_modulation);
    for (const auto [row, needs] : learning_) {
      Floats sum = start;
#pragma GCC unroll 16
      for (int j = 0; j < count; ++j) sum = sum + row[kFirstGating - j].Get() * x[j];
      row[kGate].Set(Squash(sum));
    }
  }

  template <int kStandard>
  HWY_INLINE void SetOutputs(Known<kStandard> known, const Inputs& inputs) {
    const int count = kInputs + (kStandard > 0 ? kStandard : standard_);
    const Bits draw = draw_.Get();
    draw_.Set(draw * draw_multiplier_.Get());
    const Floats input_noise = Splat(settings_.input_noise);
    const Floats neuron_noise = Splat(settings_.neuron_noise);
    Cell* sources = sources_.data();
    const BusyRow* rows = firing_.data();
    Floats x[kInputs + (kStandard > 0 ? kStandard : kMaxNeurons)];
#pragma GCC unroll 16
    for (int j = 0; j < kInputs; ++j) {
      x[j] = inputs[j].Get() + Noise(draw * input_keys_[j].Get(), input_noise);
      sources[j].Set(x[j]);
    }
#pragma GCC unroll 16
    for (int j = kInputs; j < count; ++j) {
      x[j] = rows[j - kInputs].cells[kOutput].Get();
      sources[j].Set(x[j]);
    }
    for (const auto [row, needs] : firing_) {
      Floats sum = row[kFirstWeight].Get() * x[0];
#pragma GCC unroll 16
      for (int j = 1; j < count; ++j) {
        if (!Skips(known, needs, j)) sum = sum + row[kFirstWeight + 2 * j].Get() * x[j];
      }
      const Bits key = hn::BitCast(BitsTag(), row[kNoiseKey].Get());
      row[kOutput].Set(Squash(sum) + Noise(draw * key, neuron_noise));
    }
  }

  HWY_NOINLINE void TakeLatestSources(const Inputs& inputs) {
    for (int j = 0; j < kInputs; ++j) sources_[j].Set(inputs[j].Get());
    for (int j = 0; j < standard_; ++j) sources_[kInputs + j].Set(Output(j));
  }

  template <int kStandard>
  HWY_INLINE void SetWeights(Known<kStandard> known) {
    const int count = kInputs + (kStandard > 0 ? kStandard : standard_);
    Floats x[kInputs + (kStandard > 0 ? kStandard : kMaxNeurons)];
#pragma GCC unroll 16
    for (int j = 0; j < count; ++j) x[j] = sources_[j].Get();
    const Floats a = a_.Get(), b = b_.Get(), c = c_.Get(), d = d_.Get();
    for (const auto [row, needs] : learning_) {
      const Floats output = row[kOutput].Get(), gate = row[kGate].Get();
      const Floats slope = gate * (a * output + b);
      const Floats offset = gate * (c * output + d);
#pragma GCC unroll 16
      for (int j = 0; j < count; ++j) {
        if (Skips(known, needs, j)) continue;
        Cell& weight = row[kFirstWeight + 2 * j];
        weight.Set(Within(weight.Get() + (x[j] * slope + offset), row[kFirstLimit + 2 * j].Get()));
      }
    }
  }

  Cell* Row(int row) { return &cells_[row * stride_ + max_modulatory_]; }

  // The row of a circuit's k-th neuron.
  int RowOf(const modulated::Circuit& circuit, int k) const {
    return k < circuit.standard ? k : max_standard_ + k - circuit.standard;
  }

  // Lists the rows of one kind that some lane needs, and returns how many they are.
  int ListRows(int first, int most) {
    for (int count = 0; count < most; ++count) {
      uint32_t needs = 0;
      for (const uint32_t lane : needs_[first + count].lane) needs |= lane;
      if (needs == 0) return count;
      firing_.push_back({Row(first + count), needs});
      if ((needs & kLearns) != 0) learning_.push_back(firing_.back());
    }
    return most;
  }

  Cell a_, b_, c_, d_;      // The rule.
  PerLane<uint32_t> draw_;  // For the next step.
  // In memory, or the compiler would turn each product into a longer run of shifts and sums.
  PerLane<uint32_t> draw_multiplier_;
  std::array<PerLane<uint32_t>, kInputs> input_keys_;
  modulated::Settings settings_;
  float resting_gate_ = modulated::Squash(settings_.default_modulation);
  int max_standard_;
  int max_modulatory_;
  int stride_;
  std::vector<Cell> cells_;    // Rows of standard neurons, then rows of modulatory ones.
  std::vector<Cell> sources_;  // The rule's presynaptic values: inputs, then standard neurons.
  std::vector<PerLane<uint32_t>> needs_;  // For each row.
  std::array<const modulated::Circuit*, kLanes> circuits_{};
  // The rows in use: how many of each kind, all of them, and those whose weights can change.
  int standard_ = 0;
  int modulatory_ = 0;
  std::vector<BusyRow> firing_;
  std::vector<BusyRow> learning_;
};

}  // namespace neuromod::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
