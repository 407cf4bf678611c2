#ifndef NEUROMOD_COMMON_NUMERIC_QUANTILES_H_
#define NEUROMOD_COMMON_NUMERIC_QUANTILES_H_

// The summaries that both the command line and the pages show. No run's bits depend on them.

#include <optional>
#include <vector>

namespace neuromod {

using Sample = std::vector<double>;

// A 95% confidence interval, which misses on each side with at most this chance.
inline constexpr double kIntervalTail = 0.025;
struct Interval {
  double low = 0, high = 0;
};

// The value that a share `q` of the sample lies below, interpolated as NumPy and R do by default.
// The sample must not be empty.
double Quantile(Sample sample, double q);

// From the k-th least value to the k-th greatest, with k from the binomial distribution. It covers
// the median of any distribution. Under 6 values have none: even their whole range covers under
// 95%.
std::optional<Interval> MedianInterval(Sample sample);

// Of the mean. One value has none.
std::optional<Interval> StudentsInterval(const Sample& sample);

// To four significant digits, or to whole numbers from 1,000 up. Neither end moves inwards.
Interval RoundedOutwards(Interval interval);

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_NUMERIC_QUANTILES_H_
