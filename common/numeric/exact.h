#ifndef NEUROMOD_COMMON_NUMERIC_EXACT_H_
#define NEUROMOD_COMMON_NUMERIC_EXACT_H_

// Elementary functions built from IEEE-exact operations in a fixed order, so that they give the
// same bits on every machine. libm's do not. (std::sqrt, floor, round and abs are exact as they
// are.)

#include <algorithm>
#include <numbers>

namespace neuromod::exact {

inline constexpr double kPi = std::numbers::pi;

// Each is good to about 1e-14.
double Exp(double x);               // 0 below -708, and held at e^709 above 709.
double Log(double x);               // For x > 0.
double Pow(double base, double x);  // For base > 0.
double Sin(double x);               // For |x| < 1e6.
double Cos(double x);               // For |x| < 1e6.
double Tanh(double x);

// FastTanh is x (P0 + P1 x^2 + P2 x^4) / (Q0 + Q1 x^2 + x^4), with x held within the limit.
namespace fast_tanh {
inline constexpr float kLimit = 5.0F;
inline constexpr float kP0 = 79.027934F, kP1 = 8.0437946F, kP2 = 0.05186088F;
inline constexpr float kQ0 = 79.042706F, kQ1 = 34.348276F;
}  // namespace fast_tanh

// tanh to within 1e-4. common/simd/math-inl.h has its vector twin.
inline float FastTanh(float x) {
  namespace k = fast_tanh;
  x = std::min(std::max(x, -k::kLimit), k::kLimit);
  const float s = x * x;
  return x * (k::kP0 + s * (k::kP1 + s * k::kP2)) / (k::kQ0 + s * (k::kQ1 + s));
}

}  // namespace neuromod::exact

#endif  // NEUROMOD_COMMON_NUMERIC_EXACT_H_
