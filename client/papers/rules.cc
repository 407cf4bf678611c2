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

Holds WithinBounds(std::optional<Interval> ours, Bounds bounds) {
  if (!ours) return Holds::kInconclusive;
  if (bounds.low <= ours->low && ours->high <= bounds.high) return Holds::kYes;
  return ours->high < bounds.low || bounds.high < ours->low ? Holds::kNo : Holds::kInconclusive;
}

// One rule's samples, with the statistic that it takes of them. The second sample may be empty.
class Evidence {
 public:
  Evidence(std::string statistic, TwoSamples samples, Finding& finding)
      : statistic_(std::move(statistic)), samples_(std::move(samples)), finding_(finding) {}

  // Of the one sample, or of the difference of the two.
  Holds Within(Bounds bounds) {
    const Estimate ours = samples_.second.empty() ? Report(samples_.first) : ReportGap();
    // A claim that a mean is exactly X is a claim about every run.
    const bool exact_mean = statistic_ == "mean" && bounds.low == bounds.high;
    if (exact_mean && ours.interval && ours.value != bounds.low) return Holds::kNo;
    return WithinBounds(IntervalToJudge(), bounds);
  }

  Holds Fits(Share papers) {
    const Interval ours = *Report(samples_.first).interval;
    if (Differ(Fisher(ShareOf(samples_.first), papers))) return Holds::kNo;
    const double theirs = EstimateShare(papers).value;
    const bool near = theirs - ours.low <= kFittingShares && ours.high - theirs <= kFittingShares;
    return near ? Holds::kYes : Holds::kInconclusive;
  }

  // Whether the first sample lies above the second, or else below it.
  Holds Ordered(bool above) {
    Report(samples_.first);
    Report(samples_.second);
    const RankTest ranks = TestRanks(samples_);
    if (Differ(shares() ? TestShares(samples_) : ranks.p)) {
      return (ranks.excess > 0) == above ? Holds::kYes : Holds::kNo;
    }
    const std::optional<Interval> gap = shares() ? std::nullopt : IntervalToJudge();
    return gap && (above ? gap->high <= 0 : gap->low >= 0) ? Holds::kNo : Holds::kInconclusive;
  }

 private:
  bool shares() const { return statistic_ == "share"; }
  Estimator estimator() const { return statistic_ == "median" ? EstimateMedian : EstimateMean; }

  // The interval of the one sample's statistic, or of the difference. Runs that all agree give
  // their mean no interval, and are judged by their median's, which is that one value.
  std::optional<Interval> IntervalToJudge() const {
    if (shares()) return EstimateShare(ShareOf(samples_.first)).interval;
    const bool agree = AllEqual(samples_.first) && AllEqual(samples_.second);
    const Estimator estimate = agree ? EstimateMedian : estimator();
    return (samples_.second.empty() ? estimate(samples_.first) : EstimateGap(estimate, samples_))
        .interval;
  }

  void Say(const std::string& text) {
    absl::StrAppend(&finding_.ours, finding_.ours.empty() ? "" : " vs ", text);
  }

  Estimate Report(const Sample& sample) {
    const Estimate ours = shares() ? EstimateShare(ShareOf(sample)) : estimator()(sample);
    const bool agree = !ours.interval && sample.size() > 1 && AllEqual(sample);
    Say(shares() ? ShareText(ShareOf(sample))
                 : EstimateText(ours) + (agree ? " in every run" : ""));
    return finding_.estimates.emplace_back(ours);
  }

  Estimate ReportGap() {
    const Estimate ours = EstimateGap(estimator(), samples_);
    Say(EstimateText(ours));
    return finding_.estimates.emplace_back(ours);
  }

  // Reports a test's p.
  bool Differ(double p) {
    finding_.p = p;
    absl::StrAppend(&finding_.ours, ", p = ", PText(p));
    return p < kSignificant;
  }

  const std::string statistic_;
  const TwoSamples samples_;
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

  std::vector<RunValues> sides;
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
  for (const RunValues& side : sides) finding.runs.push_back(std::ssize(side));
  if (std::ranges::count(finding.runs, 0) > 0) {
    finding.ours = "no runs";
    return finding;
  }

  TwoSamples matched = MatchRuns(sides[0], sides.size() > 1 ? sides[1] : RunValues());
  finding.paired = matched.paired;
  if (matched.paired) finding.runs.assign(2, std::ssize(matched.first));
  Evidence evidence(statistic, std::move(matched), finding);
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
  if (finding.paired) finding.ours += ", paired";
  return finding;
}

}  // namespace neuromod
