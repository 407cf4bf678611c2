#include "client/papers/rules.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/numbers.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "client/analysis/statistics_text.h"

namespace neuromod {
namespace {

constexpr double kSignificant = 0.05;
// A share fits the paper's if its whole interval is this near to it.
constexpr double kFittingShares = 0.2;
// Fewer runs say too little of their spread to give a mean or a median an interval.
constexpr int kFewestRuns = 3;

using Words = absl::Span<const std::string>;

absl::Status BadRule(const std::string& part) {
  return absl::InternalError(absl::StrCat("cannot read '", part, "' in a rule"));
}

// The values from `low` to `high`, both included.
struct Bounds {
  double low = -HUGE_VAL, high = HUGE_VAL;
};

absl::StatusOr<Bounds> BoundsOf(Words test) {
  double first = 0, last = 0;
  if (test.empty() || test.size() != (test[0] == "in" ? 3 : 2) ||
      !absl::SimpleAtod(test[1], &first) || !absl::SimpleAtod(test.back(), &last)) {
    return BadRule(absl::StrJoin(test, " "));
  }
  if (test[0] == "in" || test[0] == "=") return Bounds{first, last};
  if (test[0] == ">=") return Bounds{.low = first};
  if (test[0] == "<=") return Bounds{.high = first};
  if (test[0] == ">") return Bounds{.low = std::nextafter(first, HUGE_VAL)};
  if (test[0] == "<") return Bounds{.high = std::nextafter(first, -HUGE_VAL)};
  return BadRule(test[0]);
}

// An exact value is refuted by any other, whatever the interval.
Holds WithinBounds(const Estimate& ours, Bounds bounds) {
  if (bounds.low <= ours.low && ours.high <= bounds.high) return Holds::kYes;
  const bool outside = ours.high < bounds.low || bounds.high < ours.low;
  const bool not_exactly = bounds.low == bounds.high && ours.value != bounds.low;
  return outside || not_exactly ? Holds::kNo : Holds::kInconclusive;
}

// One rule's samples, with the statistic that it takes of them.
class Evidence {
 public:
  Evidence(std::string statistic, std::vector<Sample> sides, Finding& finding)
      : statistic_(std::move(statistic)), sides_(std::move(sides)), finding_(finding) {}

  // Of the one sample, or of the difference of the two.
  Holds Within(Bounds bounds) {
    const Estimate ours = Report(sides_);
    return too_few() ? Holds::kInconclusive : WithinBounds(ours, bounds);
  }

  Holds Fits(Share papers) {
    const Estimate ours = Report(sides_);
    if (Differ(Fisher(ShareOf(sides_[0]), papers))) return Holds::kNo;
    const double theirs = EstimateShare(papers).value;
    const bool near = theirs - ours.low <= kFittingShares && ours.high - theirs <= kFittingShares;
    return near ? Holds::kYes : Holds::kInconclusive;
  }

  // Whether the first sample lies above the second, or else below it.
  Holds Ordered(bool above) {
    for (const Sample& side : sides_) Report({side});
    const RankTest ranks = MannWhitney(sides_[0], sides_[1]);
    if (Differ(shares() ? Fisher(ShareOf(sides_[0]), ShareOf(sides_[1])) : ranks.p)) {
      return (ranks.superiority > 0.5) == above ? Holds::kYes : Holds::kNo;
    }
    if (shares() || too_few()) return Holds::kInconclusive;
    const Estimate gap = EstimateOf(sides_);
    return (above ? gap.high <= 0 : gap.low >= 0) ? Holds::kNo : Holds::kInconclusive;
  }

 private:
  bool shares() const { return statistic_ == "share"; }
  bool too_few() const { return !shares() && std::ranges::min(finding_.runs) < kFewestRuns; }

  Estimate EstimateOf(const std::vector<Sample>& sides) const {
    if (shares()) return EstimateShare(ShareOf(sides[0]));
    const bool median = statistic_ == "median";
    const Estimate estimate =
        sides.size() == 1 ? (median ? EstimateMedian : EstimateMean)(sides[0])
                          : (median ? EstimateMedianGap : EstimateMeanGap)(sides[0], sides[1]);
    return too_few() ? estimate : WidenIfFew(estimate, sides, median);
  }

  Estimate Report(const std::vector<Sample>& sides) {
    const Estimate& ours = finding_.estimates.emplace_back(EstimateOf(sides));
    absl::StrAppend(&finding_.ours, finding_.ours.empty() ? "" : " vs ",
                    shares()    ? ShareText(ShareOf(sides[0]))
                    : too_few() ? Rounded(ours.value)
                                : EstimateText(ours));
    return ours;
  }

  // Reports a test's p.
  bool Differ(double p) {
    finding_.p = p;
    absl::StrAppend(&finding_.ours, ", p = ", PText(p));
    return p < kSignificant;
  }

  const std::string statistic_;
  const std::vector<Sample> sides_;
  Finding& finding_;
};

}  // namespace

const char* WordFor(Holds verdict) {
  return std::array{"yes", "inconclusive", "untested", "no"}[static_cast<int>(verdict)];
}

absl::StatusOr<Finding> ApplyRule(const std::string& rule, const SampleSource& samples) {
  const std::vector<std::string> words = absl::StrSplit(rule, ' ');
  if (words.size() < 6 || words[2] != "of") return BadRule(rule);
  const std::string &statistic = words[0], &verb = words[4];
  const bool shares = statistic == "share", orders = verb == "above" || verb == "below";
  if (!shares && statistic != "median" && statistic != "mean") return BadRule(statistic);
  if (verb == (shares ? "minus" : "fits")) return BadRule(rule);

  std::vector<Sample> sides;
  ASSIGN_OR_RETURN(sides.emplace_back(), samples(words[3], words[1]));
  Words test = Words(words).subspan(4);
  if (orders || verb == "minus") {
    const bool own_quantity = test.size() > 3 && test[2] == "of";
    ASSIGN_OR_RETURN(sides.emplace_back(),
                     own_quantity ? samples(test[3], test[1]) : samples(test[1], words[1]));
    test.remove_prefix(own_quantity ? 4 : 2);
  }
  Finding finding;
  finding.rule = rule;
  for (const Sample& side : sides) finding.runs.push_back(std::ssize(side));
  if (std::ranges::count(finding.runs, 0) > 0) {
    finding.ours = "no runs";
    return finding;
  }

  Evidence evidence(statistic, std::move(sides), finding);
  if (orders && test.empty()) {
    finding.verdict = evidence.Ordered(verb == "above");
  } else if (verb == "fits") {
    const std::pair<std::string, std::string> counts = absl::StrSplit(test.back(), '/');
    Share papers;
    if (!absl::SimpleAtoi(counts.first, &papers.hits) ||
        !absl::SimpleAtoi(counts.second, &papers.of)) {
      return BadRule(rule);
    }
    finding.verdict = evidence.Fits(papers);
  } else {
    ASSIGN_OR_RETURN(const Bounds bounds, BoundsOf(orders ? Words() : test));
    finding.verdict = evidence.Within(bounds);
  }
  return finding;
}

}  // namespace neuromod
