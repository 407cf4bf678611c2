#include "common/numeric/quantiles.h"

#include <algorithm>
#include <cmath>
#include <numbers>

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

Interval RoundedOutwards(Interval interval) {
  return {RoundedDown(interval.low), -RoundedDown(-interval.high)};
}

}  // namespace neuromod
