#include "client/analysis/statistics.h"

#include <algorithm>
#include <boost/math/distributions/binomial.hpp>
#include <boost/math/distributions/hypergeometric.hpp>
#include <boost/math/distributions/students_t.hpp>
#include <cmath>
#include <functional>
#include <map>
#include <numbers>
#include <numeric>

#include "common/numeric/random.h"

namespace neuromod {
namespace {

constexpr double kTail = 0.025;
constexpr int kResamples = 10000;
constexpr size_t kFewestToResample = 10;
constexpr int kMaxExactSize = 50;

double Median(const Sample& sample) { return Quantile(sample, 0.5); }

using Statistic = double (*)(const Sample&);

Sample OfResamples(Sample sample, Statistic statistic, Random& random) {
  std::ranges::sort(sample);
  Sample resample(sample.size()), results(kResamples);
  for (double& result : results) {
    for (double& value : resample) value = sample[random.Below(static_cast<int>(sample.size()))];
    result = statistic(resample);
  }
  return results;
}

// Of `first`, less that of `second` if there is one.
Estimate Bootstrap(Statistic statistic, Sample first, const Sample& second = {}) {
  std::ranges::sort(first);
  Random random(1);
  double value = statistic(first);
  Sample results = OfResamples(first, statistic, random);
  if (!second.empty()) {
    value -= statistic(second);
    std::ranges::transform(results, OfResamples(second, statistic, random), results.begin(),
                           std::minus());
  }
  return {value, Quantile(results, kTail), Quantile(results, 1 - kTail)};
}

// P(U <= u) for samples of m and n values from one continuous distribution. The greatest of all
// the values is the first sample's with chance i / (i + j), and then it wins j pairs:
//   P(i, j, u) = (i P(i - 1, j, u - j) + j P(i, j - 1, u)) / (i + j).
double ExactRankTail(int m, int n, int u) {
  std::vector<Sample> tail(n + 1, Sample(u + 1, 1.0));
  for (int i = 1; i <= m; ++i) {
    for (int j = 1; j <= n; ++j) {
      for (int k = u; k >= 0; --k) {
        tail[j][k] = (i * (k >= j ? tail[j][k - j] : 0) + j * tail[j - 1][k]) / (i + j);
      }
    }
  }
  return tail[n][u];
}

}  // namespace

double Mean(const Sample& sample) {
  return std::accumulate(sample.begin(), sample.end(), 0.0) / static_cast<double>(sample.size());
}

double Quantile(Sample sample, double q) {
  const double place = q * static_cast<double>(sample.size() - 1);
  const auto below = sample.begin() + static_cast<ptrdiff_t>(place);
  std::nth_element(sample.begin(), below, sample.end());
  if (below + 1 == sample.end()) return *below;
  return std::lerp(*below, *std::min_element(below + 1, sample.end()), place - std::floor(place));
}

Estimate EstimateMedian(const Sample& sample) { return Bootstrap(Median, sample); }

Estimate EstimateMean(const Sample& sample) { return Bootstrap(Mean, sample); }

Estimate EstimateMedianGap(const Sample& first, const Sample& second) {
  return Bootstrap(Median, first, second);
}

Estimate EstimateMeanGap(const Sample& first, const Sample& second) {
  return Bootstrap(Mean, first, second);
}

// The standard error is sqrt(sum of variance / n), and that of a median sqrt(pi / 2) times as much.
Estimate WidenIfFew(Estimate estimate, const std::vector<Sample>& samples, bool median) {
  const size_t fewest = std::ranges::min(samples, {}, &Sample::size).size();
  if (fewest >= kFewestToResample) return estimate;
  double squared_error = 0;
  for (const Sample& sample : samples) {
    const auto n = static_cast<double>(sample.size());
    const double mean = Mean(sample);
    for (const double value : sample)
      squared_error += (value - mean) * (value - mean) / (n - 1) / n;
  }
  const double half =
      quantile(boost::math::students_t(static_cast<double>(fewest - 1)), 1 - kTail) *
      std::sqrt(squared_error * (median ? std::numbers::pi / 2 : 1));
  return {estimate.value, std::min(estimate.low, estimate.value - half),
          std::max(estimate.high, estimate.value + half)};
}

Share ShareOf(const Sample& sample) {
  return {std::llround(std::accumulate(sample.begin(), sample.end(), 0.0)), std::ssize(sample)};
}

Estimate EstimateShare(Share share) {
  const auto hits = static_cast<double>(share.hits), of = static_cast<double>(share.of);
  return {hits / of, boost::math::binomial::find_lower_bound_on_p(of, hits, kTail),
          boost::math::binomial::find_upper_bound_on_p(of, hits, kTail)};
}

RankTest MannWhitney(const Sample& first, const Sample& second) {
  std::map<double, std::pair<double, double>> counts;  // How often each sample has a value.
  for (const double value : first) ++counts[value].first;
  for (const double value : second) ++counts[value].second;
  double u = 0, seconds_below = 0, ties = 0;
  for (const auto& [value, count] : counts) {
    u += count.first * (seconds_below + count.second / 2);
    seconds_below += count.second;
    const double tied = count.first + count.second;
    ties += tied * tied * tied - tied;
  }
  const int m = static_cast<int>(first.size()), n = static_cast<int>(second.size());
  const double pairs = static_cast<double>(m) * n, all = m + n, lesser = std::min(u, pairs - u);
  double p = 1;
  if (ties == 0 && std::max(m, n) <= kMaxExactSize) {
    p = 2 * ExactRankTail(m, n, static_cast<int>(lesser));
  } else if (counts.size() > 1) {
    const double variance = pairs / 12 * (all + 1 - ties / (all * (all - 1)));
    p = std::erfc((pairs / 2 - lesser - 0.5) / std::sqrt(variance) / std::numbers::sqrt2);
  }
  return {u, std::min(p, 1.0), u / pairs};
}

double Fisher(Share first, Share second) {
  const boost::math::hypergeometric hits(first.hits + second.hits, first.of, first.of + second.of);
  // The margin keeps rounding from parting tables that are equally likely.
  const double observed = pdf(hits, first.hits) * (1 + 1e-9);
  double p = 0;
  for (auto [k, last] = support(hits); k <= last; ++k) {
    if (const double chance = pdf(hits, k); chance <= observed) p += chance;
  }
  return std::min(p, 1.0);
}

std::vector<double> Holm(const std::vector<double>& p) {
  std::vector<size_t> order(p.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](size_t i) { return p[i]; });
  std::vector<double> adjusted(p.size());
  double floor = 0, left = static_cast<double>(p.size());
  for (const size_t i : order) adjusted[i] = floor = std::clamp(left-- * p[i], floor, 1.0);
  return adjusted;
}

}  // namespace neuromod
