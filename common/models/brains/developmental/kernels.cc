// The vector twins of plain.cc.

#include "common/models/brains/developmental/kernels.h"

#include <array>
#include <bit>
#include <limits>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "common/models/brains/developmental/kernels.cc"
#include <hwy/foreach_target.h>  // Before highway.h.

#include "common/simd/math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace neuromod::HWY_NAMESPACE {
namespace {

using dn::kStripes;
using dn::Response;
using dn::Table;

constexpr int kVectors = kStripes / kLanes;  // Vectors that hold the stripes of one sum.
constexpr float kLowest = -std::numeric_limits<float>::infinity();

HWY_INLINE Floats Load(const float* from) { return hn::Load(FloatTag(), from); }
HWY_INLINE void Store(Floats x, float* to) { hn::Store(x, FloatTag(), to); }

// Highway's SumOfLanes promises no order.
template <typename Tag>
HWY_INLINE float SumByHalves([[maybe_unused]] Tag tag, hn::Vec<Tag> x) {
#if HWY_TARGET != HWY_SCALAR
  if constexpr (hn::MaxLanes(Tag()) > 1) {
    const hn::Half<Tag> half;
    return SumByHalves(half, hn::LowerHalf(half, x) + hn::UpperHalf(half, x));
  }
#endif
  return hn::GetLane(x);
}

// The products of x with kRows rows at once, so that their additions overlap.
template <int kRows>
HWY_INLINE void DotSome(const float* rows, const float* x, int size, float* out) {
  Floats sums[kRows * kVectors];
#pragma GCC unroll 16
  for (Floats& sum : sums) sum = Splat(0);
  for (int i = 0; i < size; i += kStripes) {
#pragma GCC unroll 16
    for (int j = 0; j < kRows * kVectors; ++j) {
      const int column = i + j % kVectors * kLanes;
      sums[j] += Load(rows + j / kVectors * size + column) * Load(x + column);
    }
  }
#pragma GCC unroll 16
  for (int row = 0; row < kRows; ++row) {
    Floats* stripes = sums + row * kVectors;
#pragma GCC unroll 16
    for (int half = kVectors / 2; half > 0; half /= 2) {
#pragma GCC unroll 16
      for (int j = 0; j < half; ++j) stripes[j] += stripes[j + half];
    }
    out[row] = SumByHalves(FloatTag(), stripes[0]);
  }
}

float Dot(const float* a, const float* b, int size) {
  float sum = 0;
  DotSome<1>(a, b, size, &sum);
  return sum;
}

void Mix(float a_share, const float* a, float b_share, const float* b, int size, float* out) {
  for (int i = 0; i < size; i += kLanes) {
    Store(Splat(a_share) * Load(a + i) + Splat(b_share) * Load(b + i), out + i);
  }
}

void DotRows(const Table& table, int rows, const float* x, const float* scales, float* out) {
  constexpr int kRows = kLanes >= 8 ? 4 : 1;
  int i = 0;
  for (; i + kRows <= rows; i += kRows) DotSome<kRows>(table.row(i), x, table.stride(), out + i);
  for (; i < rows; ++i) out[i] = Dot(table.row(i), x, table.stride());
  for (i = 0; i < rows; ++i) out[i] *= scales[i];
}

void DotColumns(const Table& table, const float* x, const float* scales, float* out) {
  const int size = table.stride();
  for (int j = 0; j < size; j += kLanes) Store(Splat(0), out + j);
  for (int i = 0; i < table.rows(); ++i) {
    if (x[i] != 0) Mix(1, out, x[i], table.row(i), size, out);  // Many inputs are one-hot.
  }
  for (int j = 0; j < size; j += kLanes) Store(Load(out + j) * Load(scales + j), out + j);
}

// ranks[i] = how many of the first `count` values exceed values[i].
HWY_INLINE void Rank(const float* values, int count, int32_t* ranks) {
  const IntTag tag;
  for (int i = 0; i < count; i += kLanes) {
    const Floats some = Load(values + i);
    Ints above = hn::Zero(tag);
    for (int j = 0; j < count; ++j) {
      above -= hn::VecFromMask(tag, hn::RebindMask(tag, Splat(values[j]) > some));
    }
    hn::Store(above, tag, ranks + i);
  }
}

// A sort would mispredict a branch at every other comparison. So the values are dealt into groups;
// the wanted-th greatest of the groups' maxima is a bar that few values reach, and those few are
// ranked by counting.
void Strongest(const float* values, int count, int wanted, std::vector<Response>& out) {
  constexpr int kMost = 160;  // Beyond this many, counting is slower than sorting.
  const int groups = dn::Padded(2 * wanted);
  if (groups > kMost) return dn::PlainKernels().strongest(values, count, wanted, out);

  HWY_ALIGN float few[kMost] = {};
  HWY_ALIGN int32_t ranks[kMost];
  std::array<int, kMost> neurons;
  for (int group = 0; group < groups; group += kLanes) {
    Floats most = Splat(kLowest);
    for (int i = group; i + kLanes <= count; i += groups) most = hn::Max(most, Load(values + i));
    Store(most, few + group);
  }
  Rank(few, groups, ranks);
  Floats bar = Splat(-kLowest);
  for (int group = 0; group < groups; group += kLanes) {
    const auto high = hn::Load(IntTag(), ranks + group) < hn::Set(IntTag(), wanted);
    bar = hn::IfThenElse(hn::RebindMask(FloatTag(), high), hn::Min(bar, Load(few + group)), bar);
  }
  bar = hn::MinOfLanes(FloatTag(), bar);

  // Highway 1.0.3's Compress is slow on AVX2, so the values that reach the bar are found by bits.
  int found = 0;
  for (int first = 0; first < count; first += 64) {
    const int some = std::min(count - first, 64);
    uint64_t reached = 0;
    for (int i = 0; i < some; i += kLanes) {
      std::array<uint8_t, 8> bits = {};
      hn::StoreMaskBits(FloatTag(), Load(values + first + i) >= bar, bits.data());
      reached |= (bits[0] | uint64_t{bits[1]} << 8) << i;
    }
    reached &= ~uint64_t{0} >> (64 - some);
    if (found + std::popcount(reached) > kMost) {
      return dn::PlainKernels().strongest(values, count, wanted, out);
    }
    for (; reached != 0; reached &= reached - 1, ++found) {
      neurons[found] = first + std::countr_zero(reached);
      few[found] = values[neurons[found]];
    }
  }
  Rank(few, found, ranks);
  std::array<uint8_t, kMost> ties = {};
  std::array<Response, kMost> sorted;
  for (int i = 0; i < found; ++i) sorted[ranks[i] + ties[ranks[i]]++] = {neurons[i], few[i]};
  out.assign(sorted.begin(), sorted.begin() + std::min(found, wanted));
}

}  // namespace

const dn::Kernels* DevelopmentalKernels() {
  static constexpr dn::Kernels kKernels = {Dot, Mix, DotRows, DotColumns, Strongest};
  return &kKernels;
}

}  // namespace neuromod::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace neuromod {

HWY_EXPORT(DevelopmentalKernels);

const dn::Kernels& dn::VectorKernels() { return *HWY_DYNAMIC_DISPATCH(DevelopmentalKernels)(); }

}  // namespace neuromod
#endif
