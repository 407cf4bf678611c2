#include "common/numeric/exact.h"

#include <array>
#include <bit>
#include <cmath>
#include <cstdint>

namespace neuromod::exact {
namespace {

// ln 2 and pi / 2, each as a short head, whose whole multiples are exact, and a tail.
constexpr double kLn2Head = 0x1.62e42feep-1, kLn2Tail = 0x1.a39ef35793c76p-33;
constexpr double kHalfPiHead = 0x1.921fb544p+0, kHalfPiTail = 0x1.0b4611a626331p-34;

constexpr auto kInverseFactorials = [] {
  std::array<double, 18> terms{1};
  for (size_t n = 1; n < terms.size(); ++n) terms[n] = terms[n - 1] / static_cast<double>(n);
  return terms;
}();

// The nearest whole number, for |x| < 2^51.
double Nearest(double x) { return (x + 0x1.8p52) - 0x1.8p52; }

// 1/first! + s/(first + 2)! + s^2/(first + 4)! + ..., up to 1/last!.
template <int first, int last>
double EverySecondTerm(double s) {
  double sum = kInverseFactorials[last];
  for (int n = last - 2; n >= first; n -= 2) sum = sum * s + kInverseFactorials[n];
  return sum;
}

// sin(x + quarters * pi / 2), by Taylor's series within pi / 4 of a multiple of pi / 2.
double ShiftedSin(double x, int quarters) {
  const double k = Nearest(x * (2 / kPi));
  const double r = (x - k * kHalfPiHead) - k * kHalfPiTail;
  const int64_t quadrant = static_cast<int64_t>(k) + quarters;
  const double value =
      quadrant & 1 ? EverySecondTerm<0, 16>(-r * r) : r * EverySecondTerm<1, 15>(-r * r);
  return quadrant & 2 ? -value : value;
}

}  // namespace

// e^x = 2^k (cosh r + sinh r), with r = x - k ln 2.
double Exp(double x) {
  if (x < -708) return 0;
  x = std::min(x, 709.0);
  const double k = Nearest(x * std::numbers::log2e);
  const double r = (x - k * kLn2Head) - k * kLn2Tail;
  const double power = std::bit_cast<double>(static_cast<uint64_t>(k + 1023) << 52);
  return (EverySecondTerm<0, 12>(r * r) + r * EverySecondTerm<1, 11>(r * r)) * power;
}

// ln(m 2^e) = e ln 2 + 2 atanh((m - 1) / (m + 1)), with m within a factor of sqrt 2 of 1.
double Log(double x) {
  int e = 0;
  double m = std::frexp(x, &e);
  // A shift, since a branch here would be unpredictable.
  const int low = m < std::numbers::sqrt2 / 2 ? 1 : 0;
  m *= 1 << low;
  e -= low;
  const double z = (m - 1) / (m + 1);
  double sum = 0;
#pragma GCC unroll 10
  for (int n = 19; n >= 1; n -= 2) sum = sum * (z * z) + 1.0 / n;
  return e * kLn2Head + (2 * z * sum + e * kLn2Tail);
}

double Pow(double base, double x) { return Exp(x * Log(base)); }

double Sin(double x) { return ShiftedSin(x, 0); }

double Cos(double x) { return ShiftedSin(x, 1); }

double Tanh(double x) {
  const double e = Exp(-2 * std::abs(x));
  return std::copysign((1 - e) / (1 + e), x);
}

}  // namespace neuromod::exact
