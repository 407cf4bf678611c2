#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <map>

#include "client/papers/verdicts.h"
#include "tests/support/fixtures.h"

namespace neuromod::test {
namespace {

absl::StatusOr<Finding> Apply(const std::string& rule) {
  const std::map<std::string, Sample> samples = {{"x of high", {5, 6, 7, 8, 24}},
                                                 {"x of low", {0, 1, 2, 3, 4}},
                                                 {"x of near", {4, 6.5, 7.5}},
                                                 {"y of high", {0, 1, 2, 3, 4}},
                                                 {"x of none", {}}};
  return ApplyRule(rule, [&](const std::string& selector, const std::string& quantity) {
    return samples.at(quantity + " of " + selector);
  });
}

TEST(Rules, HoldAndFailAsTheyRead) {
  for (const auto& [holds, fails] : std::vector<std::pair<std::string, std::string>>{
           {"median x of high >= 7", "median x of high > 7"},
           {"mean x of high <= 10", "mean x of high < 10"},
           {"median x of high = 7", "mean x of high = 7"},
           {"median x of high in 6 7", "median x of high in 7.5 9"},
           {"median x of high in 7 8", "median x of high in 5 6"},
           {"median x of high above low", "median x of high below low"},
           {"median x of low below high", "median x of high above near"},
           {"mean x of high above y of high", "mean x of high above x of high"},
           {"share x>4 of high above low", "share x>3 of high above near"},
           {"share x>6 of high = 0.6", "share x>7 of high = 0.6"},
           {"share x>4 of high fits 45/50", "share x>4 of low fits 45/50"}}) {
    EXPECT_EQ(Must(Apply(holds)).holds, true) << holds;
    EXPECT_EQ(Must(Apply(fails)).holds, false) << fails;
  }
}

TEST(Rules, ThatMakeNoSenseAreErrors) {
  for (const char* rule : {"mode x of high = 7", "mean x of high ~ 7", "mean x of high in 7",
                           "mean x of high > big", "mean x of high fits 1/2", "mean x high"}) {
    EXPECT_FALSE(Apply(rule).ok()) << rule;
  }
}

TEST(Claims, NeverHoldWithoutRuns) {
  const Finding yes = Must(Apply("mean x of high > 0")), no = Must(Apply("mean x of high < 0")),
                none = Must(Apply("mean x of high above none"));
  EXPECT_EQ((JudgedClaim{{}, {yes, yes}}).Holds(), "yes");
  EXPECT_EQ((JudgedClaim{{}, {yes, none}}).Holds(), "untested");
  EXPECT_EQ((JudgedClaim{{}, {none, no}}).Holds(), "no");
}

TEST(Protocols, HaveValidArmsAndRulesThatNameThem) {
  const std::vector<Paper> papers = Must(LoadPapers(""));
  EXPECT_EQ(papers.size(), 5);
  for (const Paper& paper : papers) {
    const Reproduction plan = Must(Reproduction::Plan(paper, 0, {}));
    const SampleSource one_run = [&](const std::string& selector, const std::string&) {
      Must(plan.Runs(selector));
      return Sample{1};
    };
    for (const Claim& claim : paper.claims) {
      EXPECT_FALSE(claim.text.empty() || claim.paper.empty() || claim.rules.empty());
      for (const std::string& rule : claim.rules)
        EXPECT_TRUE(ApplyRule(rule, one_run).ok()) << rule;
    }
  }
}

TEST(Protocols, RepeatsOnlyLowersThePapersCountsAndHalvesSideArms) {
  const Paper bee = Must(LoadPapers("bee"))[0];
  const auto runs = [&](int repeats) {
    return Must(Reproduction::Plan(bee, repeats, {})).PlannedRuns();
  };
  EXPECT_EQ(runs(0), 4 * 10 + 50 + 2 * 20);
  EXPECT_EQ(runs(500), runs(0));
  EXPECT_EQ(runs(20), 4 * 10 + 20 + 2 * 10);
  EXPECT_EQ(runs(1), 4 + 1 + 2);
}

}  // namespace
}  // namespace neuromod::test
