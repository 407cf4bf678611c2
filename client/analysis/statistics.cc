#include "client/analysis/statistics.h"

#include <algorithm>
#include <boost/math/distributions/binomial.hpp>
#include <boost/math/distributions/hypergeometric.hpp>
#include <boost/math/distributions/students_t.hpp>
#include <boost/math/special_functions/binomial.hpp>
#include <cmath>
#include <functional>
#include <numbers>
#include <numeric>

namespace neuromod {
namespace {

constexpr size_t kFewestForMeanInterval = 10;
constexpr double kMostExactProduct = 50 * 50;  // Of the sizes of two independent samples.
constexpr int kMostExactPairs = 200;

// An end of Student's interval, mean + t sd / sqrt(n), after `extra` joins the sample.
double StudentsBound(Sample sample, double extra, double t) {
  sample.push_back(extra);
  const auto n = static_cast<double>(sample.size());
  const double mean = Mean(sample);
  double squares = 0;
  for (const double value : sample) squares += (value - mean) * (value - mean);
  return mean + t * std::sqrt(squares / (n - 1) / n);
}

Sample Differences(const TwoSamples& pairs) {
  Sample differences(pairs.first.size());
  std::ranges::transform(pairs.first, pairs.second, differences.begin(), std::minus());
  return differences;
}

// Values that are equal, and so share a rank.
struct Tie {
  int first = 0, second = 0;  // How many belong to each sample.

  int size() const { return first + second; }
  double variance_lost() const { return std::pow(size(), 3) - size(); }
};
using Ties = std::map<double, Tie>;

// `ways[s]` counts the equally likely outcomes in which a statistic is s / 2.
double ExactP(const std::vector<double>& ways, double statistic) {
  const auto observed = ways.begin() + std::lround(2 * statistic);
  const double below = std::accumulate(ways.begin(), observed, 0.0);
  const double above = std::accumulate(observed + 1, ways.end(), 0.0);
  return std::min(1.0, 2 * (std::min(below, above) + *observed) / (below + *observed + above));
}

double NormalP(double excess, double variance) {
  if (std::abs(excess) <= 0.5) return 1;
  return std::erfc((std::abs(excess) - 0.5) / std::sqrt(variance) / std::numbers::sqrt2);
}

// For each value of 2 U, the ways to deal all values to samples of m and n. They are dealt from the
// least up, and ways[i] is for the deals that have given i of them to the first sample.
std::vector<double> WaysOfU(const Ties& ties, int m, int n) {
  std::vector<std::vector<double>> ways(m + 1);
  ways[0] = {1};
  int dealt = 0;
  for (const auto& [value, tie] : ties) {
    std::vector<std::vector<double>> next(m + 1);
    for (int i = std::max(0, dealt - n); i <= std::min(m, dealt); ++i) {
      const int j = dealt - i;
      for (int take = std::max(0, j + tie.size() - n); take <= std::min(tie.size(), m - i);
           ++take) {
        const int left = tie.size() - take;
        const auto choices = boost::math::binomial_coefficient<double>(tie.size(), take);
        next[i + take].resize(2 * (i + take) * (j + left) + 1);
        // Each value that is taken beats the second sample's j lower ones, and ties with `left`.
        double* const to = next[i + take].data() + take * (2 * j + left);
        for (size_t s = 0; s < ways[i].size(); ++s) to[s] += choices * ways[i][s];
      }
    }
    ways = std::move(next);
    dealt += tie.size();
  }
  return ways[m];
}

RankTest MannWhitney(const Sample& first, const Sample& second) {
  Ties ties;
  for (const double value : first) ++ties[value].first;
  for (const double value : second) ++ties[value].second;
  double u = 0, seconds_below = 0, lost = 0;
  for (const auto& [value, tie] : ties) {
    u += tie.first * (seconds_below + tie.second / 2.0);
    seconds_below += tie.second;
    lost += tie.variance_lost();
  }
  const int m = static_cast<int>(first.size()), n = static_cast<int>(second.size());
  const double product = static_cast<double>(m) * n, all = m + n, excess = u - product / 2;
  const double p = product <= kMostExactProduct
                       ? ExactP(WaysOfU(ties, m, n), u)
                       : NormalP(excess, product / 12 * (all + 1 - lost / (all * (all - 1))));
  return {u, excess, p, u / product};
}

// For each value of 2 W+, the ways to give each rank a sign.
std::vector<double> WaysOfW(const std::vector<int>& doubled_ranks) {
  std::vector<double> ways = {1};
  for (const int rank : doubled_ranks) {
    ways.resize(ways.size() + rank);
    for (int s = static_cast<int>(ways.size()) - 1; s >= rank; --s) ways[s] += ways[s - rank];
  }
  return ways;
}

// W+ is the sum of the ranks, by size, of the positive differences. Those of 0 have no rank.
RankTest Wilcoxon(const Sample& differences) {
  Ties ties;
  double wins = 0;
  for (const double difference : differences) {
    if (difference > 0) ++ties[difference].first;
    if (difference < 0) ++ties[-difference].second;
    wins += difference > 0 ? 1 : difference == 0 ? 0.5 : 0;
  }
  std::vector<int> doubled_ranks;
  double w = 0, lost = 0;
  for (const auto& [size, tie] : ties) {
    const int doubled = 2 * static_cast<int>(doubled_ranks.size()) + tie.size() + 1;
    doubled_ranks.insert(doubled_ranks.end(), tie.size(), doubled);
    w += tie.first * (doubled / 2.0);
    lost += tie.variance_lost();
  }
  const auto n = static_cast<double>(doubled_ranks.size());
  const double excess = w - n * (n + 1) / 4;
  const double p = n <= kMostExactPairs
                       ? ExactP(WaysOfW(doubled_ranks), w)
                       : NormalP(excess, n * (n + 1) * (2 * n + 1) / 24 - lost / 48);
  return {w, excess, p, wins / static_cast<double>(differences.size())};
}

}  // namespace

double Mean(const Sample& sample) {
  return std::accumulate(sample.begin(), sample.end(), 0.0) / static_cast<double>(sample.size());
}

bool AllEqual(const Sample& sample) {
  return std::ranges::adjacent_find(sample, std::not_equal_to()) == sample.end();
}

Estimate EstimateMedian(const Sample& sample) {
  return {Quantile(sample, 0.5), MedianInterval(sample)};
}

// Student's interval alone covers the mean of 10 log-normal values about 84% of the time, because
// most such samples lack the large values that raise the mean. So each end is computed as if one
// more value had been seen on that side, a whole range beyond the sample.
Estimate EstimateMean(const Sample& sample) {
  if (AllEqual(sample)) return {sample[0]};
  if (sample.size() < kFewestForMeanInterval) return {Mean(sample)};
  const auto [least, greatest] = std::ranges::minmax(sample);
  const double range = greatest - least;
  const double t =
      quantile(boost::math::students_t(static_cast<double>(sample.size())), 1 - kIntervalTail);
  return {Mean(sample), Interval{StudentsBound(sample, least - range, -t),
                                 StudentsBound(sample, greatest + range, t)}};
}

Share ShareOf(const Sample& sample) {
  return {std::llround(std::accumulate(sample.begin(), sample.end(), 0.0)), std::ssize(sample)};
}

Estimate EstimateShare(Share share) {
  const auto hits = static_cast<double>(share.hits), of = static_cast<double>(share.of);
  return {hits / of,
          Interval{boost::math::binomial::find_lower_bound_on_p(of, hits, kIntervalTail),
                   boost::math::binomial::find_upper_bound_on_p(of, hits, kIntervalTail)}};
}

Sample ValuesOf(const RunValues& values) {
  Sample sample;
  sample.reserve(values.size());
  for (const auto& [run, value] : values) sample.push_back(value);
  return sample;
}

TwoSamples MatchRuns(const RunValues& first, const RunValues& second) {
  TwoSamples pairs = {{}, {}, true};
  for (auto one = first.begin(); one != first.end(); one = first.upper_bound(one->first)) {
    if (!second.contains(one->first)) continue;
    pairs.first.push_back(one->second);
    pairs.second.push_back(second.lower_bound(one->first)->second);
  }
  return pairs.first.empty() ? TwoSamples{ValuesOf(first), ValuesOf(second)} : pairs;
}

// For independent samples, the interval holds every difference between points of their own two.
// Adding the two errors in squares would be narrower, but covers too seldom where scores are tied.
Estimate EstimateGap(Estimator estimate, const TwoSamples& samples) {
  if (samples.paired) return estimate(Differences(samples));
  const Estimate a = estimate(samples.first), b = estimate(samples.second);
  const double gap = a.value - b.value;
  if (!a.interval || !b.interval) return {gap};
  return {gap, Interval{a.interval->low - b.interval->high, a.interval->high - b.interval->low}};
}

RankTest TestRanks(const TwoSamples& samples) {
  return samples.paired ? Wilcoxon(Differences(samples))
                        : MannWhitney(samples.first, samples.second);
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

// On zeros and ones every difference has the same rank, and Wilcoxon's test is McNemar's.
double TestShares(const TwoSamples& samples) {
  return samples.paired ? TestRanks(samples).p
                        : Fisher(ShareOf(samples.first), ShareOf(samples.second));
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
