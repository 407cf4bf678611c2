#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <map>

#include "client/papers/verdicts.h"
#include "tests/support/fixtures.h"

namespace neuromod::test {
namespace {

// So many values, evenly spread from `low` to `high`.
Sample Spread(int count, double low, double high) {
  Sample sample;
  for (int i = 0; i < count; ++i) sample.push_back(std::lerp(low, high, i / (count - 1.0)));
  return sample;
}

// A selector "K/N" has K ones among N values. Each selector has runs of its own.
absl::StatusOr<Finding> Apply(const std::string& rule) {
  const std::map<std::string, Sample> samples = {
      {"x of high", Spread(21, 10, 20)},    {"x of near", Spread(21, 9.5, 19.5)},
      {"x of low", Spread(21, 0, 10)},      {"y of high", Spread(21, 0, 10)},
      {"z of high", Spread(21, 9.5, 19.7)}, {"x of six", Spread(6, 14, 16)},
      {"x of three", {14, 15, 16}},         {"x of two", {15, 15}},
      {"x of ones", Sample(12, 1)},         {"x of none", {}}};
  std::map<std::string, int64_t> first_runs;
  return ApplyRule(rule, [&](const std::string& selector, const std::string& quantity) {
    const size_t slash = selector.find('/');
    Sample sample;
    if (slash == std::string::npos) {
      sample = samples.at(quantity + " of " + selector);
    } else {
      sample.resize(std::stoi(selector.substr(slash + 1)));
      std::fill_n(sample.begin(), std::stoi(selector), 1);
    }
    int64_t run = first_runs.emplace(selector, 1000 * first_runs.size()).first->second;
    RunValues values;
    for (const double value : sample) values.emplace(run++, value);
    return values;
  });
}

void ExpectAll(Holds verdict, const std::vector<std::string>& rules) {
  for (const std::string& rule : rules) {
    const Finding finding = Must(Apply(rule));
    EXPECT_STREQ(WordFor(finding.verdict), WordFor(verdict)) << rule << ": " << finding.ours;
  }
}

TEST(Rules, HoldIfTheWholeIntervalAgrees) {
  ExpectAll(Holds::kYes,
            {"median x of high >= 12", "mean x of high < 18", "mean x of high in 12 18",
             "mean x of ones = 1", "mean x of ones <= 1", "median x of six > 12",
             "share x of 17/20 > 0.5", "median x of high above low", "median x of low below high",
             "mean x of high above y of high", "share x of 17/20 above 3/20",
             "mean x of high minus near in -5 6", "median x of high minus y of high > 5",
             "share x of 46/50 fits 47/50", "share x of 0/20 fits 0/50"});
}

TEST(Rules, FailIfNoneOfItDoes) {
  ExpectAll(
      Holds::kNo,
      {"median x of high <= 12", "mean x of high > 18", "mean x of high in 5 12",
       "mean x of ones < 1", "mean x of ones > 1", "mean x of 19/20 = 1", "share x of 3/20 > 0.5",
       "median x of high below low", "mean x of ones above ones", "share x of 3/20 above 17/20",
       "mean x of high minus low <= 2", "share x of 4/10 fits 47/50", "share x of 0/3 fits 47/50"});
}

TEST(Rules, AreOtherwiseInconclusive) {
  ExpectAll(
      Holds::kInconclusive,
      {"median x of high >= 14", "mean x of high > 16", "mean x of high in 14.5 15.5",
       "mean x of three > 12", "median x of three > 12", "mean x of six > 12",
       "median x of high = 14", "mean x of two > 0", "mean x of two < 0", "share x of 12/20 > 0.5",
       "median x of high above near", "median x of high below near",
       "mean x of high minus near in -1 1", "share x of 0/1 fits 47/50",
       "share x of 1/1 fits 47/50", "share x of 0/10 fits 4/50", "share x of 16/20 fits 45/50"});
}

TEST(Rules, PairTwoMeasuresOfTheSameRuns) {
  const Finding finding = Must(Apply("median x of high above z of high"));
  EXPECT_TRUE(finding.paired);
  EXPECT_DOUBLE_EQ(*finding.p, 2.0 / (1 << 21));
  ExpectAll(Holds::kYes, {finding.rule, "median x of high minus z of high in 0.3 0.5",
                          "mean x of high minus z of high in 0.3 0.5"});
  EXPECT_FALSE(Must(Apply("median x of high above near")).paired);
}

TEST(Rules, PrintNoIntervalForAMeanOfRunsThatAllAgree) {
  EXPECT_EQ(Must(Apply("mean x of ones = 1")).ours, "1 in every run");
}

TEST(Rules, ThatMakeNoSenseAreErrors) {
  for (const char* rule : {"mode x of high = 7", "mean x of high ~ 7", "mean x of high in 7",
                           "mean x of high > big", "mean x of high fits 1/2", "mean x high",
                           "mean x of high minus low", "mean x of high above low > 1",
                           "share x of 1/2 minus 1/2 > 0", "share x of 1/2 fits half"}) {
    EXPECT_FALSE(Apply(rule).ok()) << rule;
  }
}

TEST(Claims, HaveTheWorstVerdictOfTheirRulesAndVariantsDoNotCount) {
  const Finding yes = Must(Apply("mean x of high > 0")), no = Must(Apply("mean x of high < 0")),
                open = Must(Apply("mean x of high > 15")),
                none = Must(Apply("mean x of high above none"));
  Verdicts verdicts;
  verdicts.claims = {{{}, {yes, yes}},
                     {{"c", "", "the gain", {}}, {yes}},
                     {{}, {open, yes}},
                     {{}, {yes, none, open}},
                     {{}, {none, no}}};
  verdicts.variants = {{{"ours", "", "", {}}, {yes}}};
  EXPECT_EQ(verdicts.Summary(),
            "Claims that hold: 2 of 5, 1 of them with tuned settings. Do not hold: 1. "
            "Inconclusive: 1. Untested: 1.");
  const std::vector<ReportTable> tables = verdicts.Tables();
  ASSERT_EQ(tables.size(), 2);
  EXPECT_EQ(tables[0].table.rows[2][0], "c (tuned: the gain)");
  EXPECT_EQ(tables[1].table.rows[0][0], "ours");
  const Json undecided = verdicts.ToJson()["claims"][2];
  EXPECT_EQ(undecided["holds"], "inconclusive");
  EXPECT_TRUE(undecided["rules"][0]["holds"].is_null());
  EXPECT_EQ(undecided["rules"][1]["holds"], true);
}

TEST(Protocols, HaveValidArmsAndRulesThatNameThemAndThatOneRunCannotSatisfy) {
  const std::vector<Paper> papers = Must(LoadPapers(""));
  EXPECT_EQ(papers.size(), 5);
  for (const Paper& paper : papers) {
    const Reproduction plan = Must(Reproduction::Plan(paper, 0, {}));
    std::vector<Claim> claims = paper.claims;
    claims.insert(claims.end(), paper.variants.begin(), paper.variants.end());
    for (const Claim& claim : claims) {
      EXPECT_FALSE(claim.text.empty() || claim.paper.empty() || claim.rules.empty());
      for (const double value : {0, 1}) {
        const SampleSource one_run = [&](const std::string& selector, const std::string&) {
          Must(plan.Runs(selector));
          return RunValues{{1, value}};
        };
        for (const std::string& rule : claim.rules) {
          EXPECT_NE(Must(ApplyRule(rule, one_run)).verdict, Holds::kYes) << rule;
        }
      }
    }
  }
}

TEST(Protocols, RepeatsOnlyLowersThePapersCounts) {
  const Paper bee = Must(LoadPapers("bee"))[0];
  const auto runs = [&](int repeats) {
    return Must(Reproduction::Plan(bee, repeats, {})).PlannedRuns();
  };
  EXPECT_EQ(runs(0), 9 * 10 + 50 + 2 * 20 + 2 * 20);
  EXPECT_EQ(runs(500), runs(0));
  EXPECT_EQ(runs(20), 9 * 10 + 3 * 20 + 2 * 20);
  EXPECT_EQ(runs(1), 9 + 3 + 2);
}

}  // namespace
}  // namespace neuromod::test
