// Vector twins of exact::FastTanh and noise.h, equal to them bit for bit in every lane. Kernels
// never use MulAdd, which only some targets fuse. Highway includes this file once for each target.
#if defined(NEUROMOD_COMMON_SIMD_MATH_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef NEUROMOD_COMMON_SIMD_MATH_INL_H_
#undef NEUROMOD_COMMON_SIMD_MATH_INL_H_
#else
#define NEUROMOD_COMMON_SIMD_MATH_INL_H_
#endif

#include <hwy/highway.h>

#include "common/numeric/exact.h"

HWY_BEFORE_NAMESPACE();
namespace neuromod::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

using FloatTag = hn::ScalableTag<float>;
using IntTag = hn::RebindToSigned<FloatTag>;
using BitsTag = hn::RebindToUnsigned<FloatTag>;
using Floats = hn::Vec<FloatTag>;
using Ints = hn::Vec<IntTag>;
using Bits = hn::Vec<BitsTag>;

inline constexpr int kLanes = hn::MaxLanes(FloatTag());

// A vector in memory, whose lanes can also be reached one by one. Containers hold these and not
// vectors, whose alignment g++ forgets outside the target's functions.
template <typename T>
struct alignas(kLanes * sizeof(T)) PerLane {
  using Tag = hn::Rebind<T, FloatTag>;
  HWY_INLINE hn::Vec<Tag> Get() const { return hn::Load(Tag(), lane); }
  HWY_INLINE void Set(hn::Vec<Tag> value) { hn::Store(value, Tag(), lane); }

  T lane[kLanes] = {};
};

HWY_INLINE Floats Splat(float x) { return hn::Set(FloatTag(), x); }

HWY_INLINE Floats Clamp(Floats x, Floats low, Floats high) {
  return hn::Min(hn::Max(x, low), high);
}

HWY_INLINE Floats FastTanh(Floats x) {
  namespace k = exact::fast_tanh;
  x = Clamp(x, Splat(-k::kLimit), Splat(k::kLimit));
  const Floats s = x * x;
  return x * (Splat(k::kP0) + s * (Splat(k::kP1) + s * Splat(k::kP2))) /
         (Splat(k::kQ0) + s * (Splat(k::kQ1) + s));
}

HWY_INLINE Bits Xorshift(Bits x) {
  x = hn::Xor(x, hn::ShiftLeft<13>(x));
  x = hn::Xor(x, hn::ShiftRight<17>(x));
  return hn::Xor(x, hn::ShiftLeft<5>(x));
}

HWY_INLINE Floats Noise(Bits bits, Floats amplitude) {
  return hn::ConvertTo(FloatTag(), hn::BitCast(IntTag(), bits)) * (amplitude * Splat(0x1p-31F));
}

}  // namespace neuromod::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
