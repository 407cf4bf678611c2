#include "common/numeric/quantiles.h"

#include <algorithm>
#include <boost/math/distributions/students_t.hpp>
#include <cmath>
#include <map>
#include <numbers>
#include <numeric>

namespace neuromod {
namespace {

double RoundedDown(double value) {
  if (!std::isnormal(value)) return value;
  const double scale =
      std::pow(10, std::clamp(3 - std::floor(std::log10(std::abs(value))), 0.0, 300.0));
  // The margin keeps a round number such as 0.29, which is 0.28999... in binary, as it is.
  return std::floor(value * scale + 1e-9) / scale;
}

}  // namespace

double Quantile(Sample sample, double q) {
  const double place = q * static_cast<double>(sample.size() - 1);
  const auto below = sample.begin() + static_cast<ptrdiff_t>(place);
  std::nth_element(sample.begin(), below, sample.end());
  if (below + 1 == sample.end()) return *below;
  return std::lerp(*below, *std::min_element(below + 1, sample.end()), place - std::floor(place));
}

// The median lies below the k-th least of n values with chance sum_{i < k} C(n, i) / 2^n.
std::optional<Interval> MedianInterval(Sample sample) {
  const auto n = static_cast<double>(sample.size());
  double log_term = -n * std::numbers::ln2, tail = std::exp(log_term);
  int k = 0;
  while (tail <= kIntervalTail) {
    log_term += std::log((n - k) / (k + 1));
    tail += std::exp(log_term);
    ++k;
  }
  if (k == 0) return std::nullopt;
  std::ranges::sort(sample);
  return Interval{sample[k - 1], sample[sample.size() - k]};
}

std::optional<Interval> StudentsInterval(const Sample& sample) {
  if (sample.size() < 2) return std::nullopt;
  const auto count = static_cast<double>(sample.size());
  const double mean = std::accumulate(sample.begin(), sample.end(), 0.0) / count;
  double squares = 0;
  for (const double value : sample) squares += (value - mean) * (value - mean);
  // Rounding hides the last bits, which depend on the maths library.
  thread_local std::map<size_t, float> quantiles;
  const auto [t, is_new] = quantiles.try_emplace(sample.size());
  if (is_new)
    t->second = static_cast<float>(quantile(boost::math::students_t(count - 1), 1 - kIntervalTail));
  const double half = t->second * std::sqrt(squares / (count - 1) / count);
  return Interval{mean - half, mean + half};
}

Interval RoundedOutwards(Interval interval) {
  return {RoundedDown(interval.low), -RoundedDown(-interval.high)};
}

}  // namespace neuromod
