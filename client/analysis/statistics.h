#ifndef NEUROMOD_CLIENT_ANALYSIS_STATISTICS_H_
#define NEUROMOD_CLIENT_ANALYSIS_STATISTICS_H_

// Summaries of one sample, and tests between two. Intervals are at 95%, and tests are two-sided.
// No sample may be empty.

#include <cstdint>
#include <vector>

namespace neuromod {

using Sample = std::vector<double>;

struct Estimate {
  double value = 0;
  double low = 0, high = 0;
};

double Mean(const Sample& sample);

// The value that a share `q` of the sample lies below, interpolated as NumPy and R do by default.
double Quantile(Sample sample, double q);

// With the percentile interval of 10,000 resamples. The same values always give the same interval.
Estimate EstimateMedian(const Sample& sample);
Estimate EstimateMean(const Sample& sample);

// The first sample's statistic less the second's, with the two resampled independently.
Estimate EstimateMedianGap(const Sample& first, const Sample& second);
Estimate EstimateMeanGap(const Sample& first, const Sample& second);

// The resamples of a small sample lie too close together. For one of under 10 values this widens
// the interval of a mean, a median or a gap to at least Student's. Each sample has 2 values or
// more.
Estimate WidenIfFew(Estimate estimate, const std::vector<Sample>& samples, bool median);

struct Share {
  int64_t hits = 0;
  int64_t of = 0;
};

// Of values from 0 to 1: their sum, to the nearest whole number.
Share ShareOf(const Sample& sample);

// With Clopper and Pearson's exact interval.
Estimate EstimateShare(Share share);

struct RankTest {
  double u = 0;  // Pairs in which the first sample's value is the greater; a tie counts half.
  double p = 1;
  double superiority = 0.5;  // u as a share of all pairs: Vargha and Delaney's A.
};

// Exact if there are no ties and neither sample has more than 50 values. Otherwise by the normal
// approximation, corrected for ties and for continuity.
RankTest MannWhitney(const Sample& first, const Sample& second);

// The p of Fisher's exact test.
double Fisher(Share first, Share second);

// Holm's adjustment of p-values for having been tested together.
std::vector<double> Holm(const std::vector<double>& p);

}  // namespace neuromod

#endif  // NEUROMOD_CLIENT_ANALYSIS_STATISTICS_H_
