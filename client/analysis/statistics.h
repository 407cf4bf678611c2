#ifndef NEUROMOD_CLIENT_ANALYSIS_STATISTICS_H_
#define NEUROMOD_CLIENT_ANALYSIS_STATISTICS_H_

// Summaries of one sample, and tests between two. Intervals are at 95%, and tests are two-sided.
// No sample may be empty.

#include <cstdint>
#include <map>
#include <optional>
#include <vector>

#include "common/numeric/quantiles.h"

namespace neuromod {

struct Estimate {
  double value = 0;
  std::optional<Interval> interval = {};  // None if the sample cannot support one.
};

double Mean(const Sample& sample);
bool AllEqual(const Sample& sample);

// With MedianInterval, and so with no interval for under 6 values.
Estimate EstimateMedian(const Sample& sample);

// With Student's interval, widened for the tail that a skewed sample tends to lack. There is none
// for under 10 values, or if all are equal.
Estimate EstimateMean(const Sample& sample);

using Estimator = Estimate (*)(const Sample&);  // Either of the two above.

struct Share {
  int64_t hits = 0;
  int64_t of = 0;
};

// Of values from 0 to 1: their sum, to the nearest whole number.
Share ShareOf(const Sample& sample);

// With Clopper and Pearson's exact interval.
Estimate EstimateShare(Share share);

// A quantity's values, by the id of the run that evolved the network which each describes.
using RunValues = std::multimap<int64_t, double>;

Sample ValuesOf(const RunValues& values);

// Two samples to compare. If they are paired, first[i] and second[i] come from the same run.
struct TwoSamples {
  Sample first, second;
  bool paired = false;
};

// Pairs the values of the runs that are on both sides, and drops the rest. If no run is, the
// samples are independent and keep every value.
TwoSamples MatchRuns(const RunValues& first, const RunValues& second);

// The first sample's estimate less the second's. For paired samples, the estimate of the
// differences within pairs.
Estimate EstimateGap(Estimator estimate, const TwoSamples& samples);

struct RankTest {
  double statistic = 0;  // Mann and Whitney's U, or Wilcoxon's W+.
  double excess = 0;     // Of that over its mean by chance: positive if the first sample is higher.
  double p = 1;
  // The chance that a value of the first sample is above one of the second, or above its partner if
  // they are paired. A tie counts half. This is Vargha and Delaney's A.
  double superiority = 0.5;
};

// Mann and Whitney's test, or for paired samples Wilcoxon's signed-rank test. p is twice the
// smaller tail. It is exact, ties included, up to 50 by 50 values or 200 pairs that differ, and
// beyond that from the normal approximation, corrected for ties and for continuity.
RankTest TestRanks(const TwoSamples& samples);

// The p of Fisher's exact test.
double Fisher(Share first, Share second);

// The p of a difference in the shares of ones: Fisher's, or for paired samples McNemar's exact one.
double TestShares(const TwoSamples& samples);

// Holm's adjustment of p-values for having been tested together.
std::vector<double> Holm(const std::vector<double>& p);

}  // namespace neuromod

#endif  // NEUROMOD_CLIENT_ANALYSIS_STATISTICS_H_
