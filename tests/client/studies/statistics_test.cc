// The expected values are SciPy's. tests/e2e/test_studies.py asks SciPy itself about many more.

#include "client/analysis/statistics.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "client/analysis/statistics_text.h"
#include "common/numeric/random.h"

namespace neuromod::test {
namespace {

TEST(Quantile, InterpolatesBetweenNeighbours) {
  EXPECT_EQ(Quantile({10, 1, 4, 2}, 0.5), 3);
  EXPECT_EQ(Quantile({10, 1, 4, 2}, 0.25), 1.75);
  EXPECT_EQ(Quantile({10, 1, 4, 2}, 1), 10);
  EXPECT_EQ(Quantile({7}, 0.75), 7);
}

TEST(Bootstrap, DependsOnTheValuesAndNotOnTheirOrder) {
  const Estimate one = EstimateMean({3, 1, 4, 1, 5, 9}), other = EstimateMean({9, 5, 4, 3, 1, 1});
  EXPECT_EQ(one.low, other.low);
  EXPECT_EQ(one.high, other.high);
  EXPECT_LT(one.low, one.value);
  EXPECT_LT(one.value, one.high);
}

TEST(Bootstrap, MostlyCoversTheTrueMedian) {
  Random random(5);
  int covered = 0;
  for (int trial = 0; trial < 60; ++trial) {
    Sample sample(15);
    for (double& value : sample) value = random.Between(-1000, 1000);
    const Estimate median = EstimateMedian(sample);
    covered += median.low <= 0 && 0 <= median.high;
  }
  EXPECT_THAT(covered, testing::AllOf(testing::Ge(52), testing::Le(59)));
}

TEST(Bootstrap, GivesAGapTheSpreadOfBothSamples) {
  Random random(1);
  Sample first(400), second(400);
  for (double& value : first) value = 5 + 3 * random.Normal();
  for (double& value : second) value = 4 * random.Normal();
  const Estimate gap = EstimateMeanGap(first, second);
  EXPECT_NEAR(gap.value, Mean(first) - Mean(second), 1e-12);
  EXPECT_NEAR(gap.high - gap.low, 2 * 1.96 * 5 / 20, 0.08);
  EXPECT_EQ(EstimateMedianGap({1, 2, 9}, {0, 7, 8}).value, -5);
}

TEST(Bootstrap, OfFewValuesIsWidenedToStudentsInterval) {
  const Sample few = {1, 2, 3};  // t is 4.303, and the standard error 1 / sqrt(3).
  EXPECT_NEAR(WidenIfFew(EstimateMean(few), {few}, false).high, 2 + 2.4841, 1e-4);
  EXPECT_NEAR(WidenIfFew(EstimateMedian(few), {few}, true).low, 2 - 2.4841 * 1.2533, 1e-3);
  const Sample ten = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9};
  EXPECT_EQ(WidenIfFew(EstimateMean(ten), {ten}, false).high, EstimateMean(ten).high);
}

TEST(Share, HasTheExactInterval) {
  EXPECT_NEAR(EstimateShare({17, 20}).low, 0.621073, 1e-6);
  EXPECT_NEAR(EstimateShare({17, 20}).high, 0.967929, 1e-6);
  EXPECT_EQ(ShareText({0, 10}), "0/10 [0%, 31%]");
  EXPECT_EQ(ShareText({10, 10}), "10/10 [69%, 100%]");
}

TEST(MannWhitney, IsExactWithoutTies) {
  const RankTest test = MannWhitney({19, 22, 16, 29, 24}, {20, 11, 17, 12});
  EXPECT_EQ(test.u, 17);
  EXPECT_NEAR(test.p, 0.111111, 1e-6);
  EXPECT_EQ(test.superiority, 0.85);
}

TEST(MannWhitney, FindsNothingWhereAllAreEqual) {
  EXPECT_EQ(MannWhitney({20, 20}, {20, 20, 20}).p, 1);
  EXPECT_EQ(MannWhitney({1}, {2}).p, 1);
}

TEST(Fisher, SumsTheTablesThatAreNoLikelier) {
  EXPECT_NEAR(Fisher({8, 10}, {1, 6}), 0.034965, 1e-6);
  EXPECT_NEAR(Fisher({0, 10}, {0, 50}), 1, 1e-12);
  EXPECT_NEAR(Fisher({2500, 5000}, {2500, 5000}), 1, 1e-9);
}

TEST(Holm, StepsDownAndKeepsTheOrder) {
  using testing::DoubleEq;
  EXPECT_THAT(Holm({0.04, 0.01, 0.03, 0.9}),
              testing::ElementsAre(DoubleEq(0.09), DoubleEq(0.04), DoubleEq(0.09), DoubleEq(0.9)));
}

}  // namespace
}  // namespace neuromod::test
