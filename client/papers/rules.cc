#include "client/papers/rules.h"

#include <algorithm>

#include "absl/strings/numbers.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "client/statistics/text.h"

namespace neuromod {
namespace {

constexpr double kSignificant = 0.05;

using Words = std::vector<std::string>;

absl::Status BadRule(const std::string& part) {
  return absl::InternalError(absl::StrCat("cannot read '", part, "' in a rule"));
}

absl::StatusOr<double> NumberIn(const std::string& word) {
  double number = 0;
  if (!absl::SimpleAtod(word, &number)) return BadRule(word);
  return number;
}

// "score", or "score>190", which is 1 where that is so and else 0.
absl::StatusOr<Sample> SampleOf(const std::string& quantity, const std::string& selector,
                                const SampleSource& samples) {
  const size_t sign = quantity.find('>');
  ASSIGN_OR_RETURN(Sample sample, samples(selector, quantity.substr(0, sign)));
  if (sign == std::string::npos) return sample;
  ASSIGN_OR_RETURN(const double bar, NumberIn(quantity.substr(sign + 1)));
  for (double& value : sample) value = value > bar ? 1 : 0;
  return sample;
}

absl::StatusOr<bool> WithinBounds(double value, const Words& test) {
  if (test.size() != (test[0] == "in" ? 3 : 2)) return BadRule(absl::StrJoin(test, " "));
  ASSIGN_OR_RETURN(const double bound, NumberIn(test[1]));
  if (test[0] == ">=") return value >= bound;
  if (test[0] == "<=") return value <= bound;
  if (test[0] == ">") return value > bound;
  if (test[0] == "<") return value < bound;
  if (test[0] == "=") return value == bound;
  if (test[0] != "in") return BadRule(test[0]);
  ASSIGN_OR_RETURN(const double upper, NumberIn(test[2]));
  return bound <= value && value <= upper;
}

absl::Status Decide(bool shares, const std::vector<Sample>& sides, const Words& test,
                    Finding& finding) {
  if (sides.size() == 2) {
    const RankTest ranks = MannWhitney(sides[0], sides[1]);
    finding.p = shares ? Fisher(ShareOf(sides[0]), ShareOf(sides[1])) : ranks.p;
    finding.holds = *finding.p < kSignificant && (ranks.superiority > 0.5) == (test[0] == "above");
  } else if (test[0] == "fits") {
    const std::pair<std::string, std::string> counts = absl::StrSplit(test.back(), '/');
    Share papers;
    if (!shares || !absl::SimpleAtoi(counts.first, &papers.hits) ||
        !absl::SimpleAtoi(counts.second, &papers.of)) {
      return BadRule(finding.rule);
    }
    finding.p = Fisher(ShareOf(sides[0]), papers);
    finding.holds = *finding.p >= kSignificant;
  } else {
    ASSIGN_OR_RETURN(finding.holds, WithinBounds(finding.estimates[0].value, test));
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<Finding> ApplyRule(const std::string& rule, const SampleSource& samples) {
  const Words words = absl::StrSplit(rule, ' ');
  if (words.size() < 6 || words[2] != "of") return BadRule(rule);
  const std::string& statistic = words[0];
  const bool shares = statistic == "share";
  if (!shares && statistic != "median" && statistic != "mean") return BadRule(statistic);
  const Words test(words.begin() + 4, words.end());
  Finding finding;
  finding.rule = rule;

  std::vector<Sample> sides;
  ASSIGN_OR_RETURN(sides.emplace_back(), SampleOf(words[1], words[3], samples));
  if (test[0] == "above" || test[0] == "below") {
    ASSIGN_OR_RETURN(sides.emplace_back(),
                     SampleOf(test.size() == 2 ? words[1] : test[1], test.back(), samples));
  }
  for (const Sample& side : sides) finding.runs.push_back(std::ssize(side));
  if (std::ranges::count(finding.runs, 0) > 0) {
    finding.ours = "no runs";
    return finding;
  }
  Words texts;
  for (const Sample& side : sides) {
    finding.estimates.push_back(shares                  ? EstimateShare(ShareOf(side))
                                : statistic == "median" ? EstimateMedian(side)
                                                        : EstimateMean(side));
    texts.push_back(shares ? ShareText(ShareOf(side)) : EstimateText(finding.estimates.back()));
  }
  RETURN_IF_ERROR(Decide(shares, sides, test, finding));
  finding.ours = absl::StrJoin(texts, " vs ");
  if (finding.p) absl::StrAppend(&finding.ours, ", p = ", PText(*finding.p));
  return finding;
}

}  // namespace neuromod
