#ifndef NEUROMOD_COMMON_SIMD_NOISE_H_
#define NEUROMOD_COMMON_SIMD_NOISE_H_

// Noise that is cheap in a vector lane. math-inl.h has the vector twins.

#include <cstdint>

namespace neuromod {

// A generator's first state, which is never 0.
inline uint32_t NoiseState(uint64_t seed) { return static_cast<uint32_t>(seed >> 32) | 1U; }

// Marsaglia's xorshift32: the state after `x`.
inline uint32_t Xorshift(uint32_t x) {
  x ^= x << 13;
  x ^= x >> 17;
  return x ^ (x << 5);
}

// Random bits as a number uniform in +-amplitude.
inline float Noise(uint32_t bits, float amplitude) {
  return static_cast<float>(static_cast<int32_t>(bits)) * (amplitude * 0x1p-31F);
}

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_SIMD_NOISE_H_
