// The expected values are SciPy's. tests/e2e/test_studies.py asks SciPy itself about many more.

#include "client/analysis/statistics.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <bit>
#include <numeric>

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

TEST(Median, HasTheIntervalOfTheSignTestFromSixValues) {
  EXPECT_EQ(EstimateText(EstimateMedian({1, 2, 3, 4, 5})), "3");
  EXPECT_EQ(EstimateText(EstimateMedian({6, 5, 4, 3, 2, 1})), "3.5 [1, 6]");
  for (const auto& [n, k] : {std::pair{9, 2}, {20, 6}, {50, 18}, {10000, 4902}}) {
    Sample sample(n);
    std::iota(sample.begin(), sample.end(), 1);
    EXPECT_EQ(MedianInterval(sample)->low, k);
    EXPECT_EQ(MedianInterval(sample)->high, n + 1 - k);
  }
}

TEST(Mean, HasAnIntervalFromTenValuesThatDiffer) {
  EXPECT_FALSE(EstimateMean({0, 1, 2, 3, 4, 5, 6, 7, 8}).interval);
  EXPECT_FALSE(EstimateMean(Sample(30, 0.1)).interval);
  EXPECT_EQ(EstimateMean(Sample(30, 0.1)).value, 0.1);
  // Student's upper end for 0 to 9 and 18 is 9.0741.
  EXPECT_EQ(EstimateText(EstimateMean({9, 8, 7, 6, 5, 4, 3, 2, 1, 0})), "4.5 [-0.07409, 9.075]");
}

TEST(Gap, HasTheSpreadOfBothSamplesUnlessTheyArePaired) {
  Random random(1);
  Sample first(40000), second(40000);
  for (double& value : first) value = 5 + 3 * random.Normal();
  for (double& value : second) value = 4 * random.Normal();
  const Estimate gap = EstimateGap(EstimateMean, {first, second});
  EXPECT_NEAR(gap.value, Mean(first) - Mean(second), 1e-12);
  EXPECT_NEAR(gap.interval->high - gap.interval->low, 2 * 1.96 * (3 + 4) / 200, 0.008);
  EXPECT_EQ(EstimateGap(EstimateMedian, {{1, 2, 9}, {0, 7, 8}}).value, -5);
  EXPECT_EQ(EstimateText(EstimateGap(EstimateMedian,
                                     {{11, 22, 31, 42, 51, 62}, {10, 20, 30, 40, 50, 60}, true})),
            "1.5 [1, 2]");
}

TEST(MatchRuns, PairsTheRunsThatAreOnBothSides) {
  const TwoSamples shared = MatchRuns({{1, 10}, {2, 20}, {3, 30}}, {{3, 31}, {4, 41}, {2, 21}});
  EXPECT_TRUE(shared.paired);
  EXPECT_EQ(shared.first, (Sample{20, 30}));
  EXPECT_EQ(shared.second, (Sample{21, 31}));
  const TwoSamples apart = MatchRuns({{1, 10}, {2, 20}}, {{3, 31}});
  EXPECT_FALSE(apart.paired);
  EXPECT_EQ(apart.first, (Sample{10, 20}));
}

TEST(EstimateText, NeverNarrowsAnIntervalOrHidesASmallNumber) {
  EXPECT_EQ(EstimateText({25.013, Interval{25.012, 25.014}}), "25.01 [25.01, 25.02]");
  EXPECT_EQ(EstimateText({0, Interval{-0.29, 0.29}}), "0 [-0.29, 0.29]");
  EXPECT_EQ(EstimateText({2e-6, Interval{1e-6, 1234.1}}), "2e-06 [1e-06, 1235]");
}

TEST(Share, HasTheExactInterval) {
  EXPECT_NEAR(EstimateShare({17, 20}).interval->low, 0.621073, 1e-6);
  EXPECT_NEAR(EstimateShare({17, 20}).interval->high, 0.967929, 1e-6);
  EXPECT_EQ(ShareText({0, 10}), "0/10 [0%, 31%]");
  EXPECT_EQ(ShareText({10, 10}), "10/10 [69%, 100%]");
}

TEST(MannWhitney, IsExactWithoutTies) {
  const RankTest test = TestRanks({{19, 22, 16, 29, 24}, {20, 11, 17, 12}});
  EXPECT_EQ(test.statistic, 17);
  EXPECT_NEAR(test.p, 0.111111, 1e-6);
  EXPECT_EQ(test.superiority, 0.85);
}

TEST(MannWhitney, FindsNothingWhereAllAreEqual) {
  EXPECT_EQ(TestRanks({{20, 20}, {20, 20, 20}}).p, 1);
  EXPECT_EQ(TestRanks({{1}, {2}}).p, 1);
  EXPECT_EQ(TestRanks({Sample(60, 1), Sample(60, 1)}).p, 1);
}

// Twice the smaller share of `all` that is at least as far out as `observed`.
double TwoTails(const Sample& all, double observed) {
  const auto below = std::ranges::count_if(all, [&](double one) { return one <= observed; });
  const auto above = std::ranges::count_if(all, [&](double one) { return one >= observed; });
  return std::min(1.0, 2.0 * std::min(below, above) / all.size());
}

TEST(MannWhitney, IsExactWithTies) {
  EXPECT_DOUBLE_EQ(TestRanks({{1, 1, 1}, {0, 0, 0}}).p, 0.1);
  Random random(1);
  for (int trial = 0; trial < 100; ++trial) {
    const int m = random.Between(1, 5), n = random.Between(1, 6);
    Sample values(m + n), all;
    for (double& value : values) value = random.Below(4);
    for (unsigned firsts = 0; firsts < 1U << (m + n); ++firsts) {
      if (std::popcount(firsts) != m) continue;
      double& u = all.emplace_back();
      for (int i = 0; i < m + n; ++i) {
        for (int j = 0; j < m + n; ++j) {
          if ((firsts >> i & 1) == 0 || (firsts >> j & 1) == 1) continue;
          u += values[i] > values[j] ? 1 : values[i] == values[j] ? 0.5 : 0;
        }
      }
    }
    const RankTest test = TestRanks(
        {Sample(values.begin(), values.begin() + m), Sample(values.begin() + m, values.end())});
    EXPECT_EQ(test.statistic, all[0]);
    EXPECT_NEAR(test.p, TwoTails(all, all[0]), 1e-12);
  }
}

TEST(Wilcoxon, IsExactWithTiesAndZeros) {
  Random random(1);
  for (int trial = 0; trial < 100; ++trial) {
    Sample differences(random.Between(1, 9)), ranks, all;
    for (double& difference : differences) difference = random.Between(-2, 3);
    double w = 0;
    for (const double one : differences) {
      if (one == 0) continue;
      double& rank = ranks.emplace_back(0.5);
      for (const double other : differences) {
        if (other == 0) continue;
        rank += std::abs(other) < std::abs(one) ? 1 : std::abs(other) == std::abs(one) ? 0.5 : 0;
      }
      if (one > 0) w += rank;
    }
    for (unsigned signs = 0; signs < 1U << ranks.size(); ++signs) {
      double& sum = all.emplace_back();
      for (size_t i = 0; i < ranks.size(); ++i) sum += (signs >> i & 1) * ranks[i];
    }
    const RankTest test = TestRanks({differences, Sample(differences.size()), true});
    EXPECT_EQ(test.statistic, w);
    EXPECT_NEAR(test.p, TwoTails(all, w), 1e-12);
  }
}

TEST(Wilcoxon, IsNearlyTheSameEitherSideOfItsExactLimit) {
  Sample differences(200);
  for (int i = 0; i < 200; ++i) differences[i] = i % 7 - 2.6;
  const double exact = TestRanks({differences, Sample(200), true}).p;
  differences.push_back(-0.1);
  EXPECT_NEAR(TestRanks({differences, Sample(201), true}).p / exact, 1, 0.15);
}

TEST(McNemar, CountsOnlyThePairsThatDiffer) {
  EXPECT_DOUBLE_EQ(TestShares({{1, 1, 1, 1, 1, 1, 1, 0}, {0, 0, 0, 0, 0, 0, 1, 0}, true}),
                   2.0 / 64);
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
