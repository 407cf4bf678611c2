#ifndef NEUROMOD_CLIENT_PAPERS_RULES_H_
#define NEUROMOD_CLIENT_PAPERS_RULES_H_

// Whether a claim holds. A rule is one line, which is both what is computed and what is shown:
//
//   median score of maze/modulatory >= 180              also >, <, <= and =
//   mean neurons of maze/modulatory:solved in 2.8 4.6   the ends count as inside
//   share score>190 of bee/fixed fits 2/20              Fisher's test finds no difference
//   median score of maze/modulatory above maze/plastic  also below; the test must find it so
//   mean relearn_time of a/b above learn_time of a/b
//
// Shares are compared by Fisher's test, and the rest by Mann and Whitney's, at p < 0.05.

#include <functional>
#include <optional>
#include <string>

#include "client/statistics/statistics.h"
#include "common/base/status.h"

namespace neuromod {

struct Finding {
  std::string rule;
  // A comparison has two of each. There are no estimates if a sample is empty.
  std::vector<int64_t> runs;
  std::vector<Estimate> estimates;
  std::optional<double> p;
  std::optional<bool> holds;  // Unset without estimates.
  std::string ours;           // The estimates and p, for people.
};

// A quantity's value in each of the runs that a selector names.
using SampleSource =
    std::function<absl::StatusOr<Sample>(const std::string& selector, const std::string& quantity)>;

absl::StatusOr<Finding> ApplyRule(const std::string& rule, const SampleSource& samples);

}  // namespace neuromod

#endif  // NEUROMOD_CLIENT_PAPERS_RULES_H_
