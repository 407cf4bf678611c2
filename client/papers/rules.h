#ifndef NEUROMOD_CLIENT_PAPERS_RULES_H_
#define NEUROMOD_CLIENT_PAPERS_RULES_H_

// Whether a claim holds. A rule is one line, which is both what is computed and what is shown:
//
//   median score of maze/modulatory >= 180              also >, <, <= and =
//   mean neurons of maze/modulatory:solved in 2.8 4.6   the ends count as inside
//   median crashes of a/after minus a/before <= 2       any of these tests, on a difference
//   share score>190 of bee/fixed fits 2/20              near to the paper's count
//   median score of maze/modulatory above maze/plastic  also below
//   mean relearn_time of a/b above learn_time of a/b    likewise after `minus`
//
// Two samples that describe the same runs are compared in pairs. A rule is inconclusive unless the
// runs show that it holds or that it fails; docs/studies.md says what that takes for each test.

#include <functional>
#include <optional>
#include <string>

#include "client/analysis/statistics.h"
#include "common/base/status.h"

namespace neuromod {

// Verdicts, from best to worst. A claim has the worst verdict of its rules.
enum class Holds { kYes, kInconclusive, kUntested, kNo };

// "yes", "inconclusive", "untested" or "no".
const char* WordFor(Holds verdict);

struct Finding {
  std::string rule;
  std::vector<int64_t> runs;  // In each sample.
  // One for each sample, or the one of their difference. None if a sample is empty.
  std::vector<Estimate> estimates;
  std::optional<double> p;
  bool paired = false;
  Holds verdict = Holds::kUntested;
  std::string ours;  // The estimates and p, for people.
};

// A quantity's value in each of the runs that a selector names.
using SampleSource = std::function<absl::StatusOr<RunValues>(const std::string& selector,
                                                             const std::string& quantity)>;

absl::StatusOr<Finding> ApplyRule(const std::string& rule, const SampleSource& samples);

}  // namespace neuromod

#endif  // NEUROMOD_CLIENT_PAPERS_RULES_H_
