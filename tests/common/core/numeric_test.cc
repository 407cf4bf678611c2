#include <gtest/gtest.h>

#include <cmath>
#include <numeric>
#include <set>

#include "common/numeric/exact.h"
#include "common/numeric/random.h"
#include "common/rpc/lives.h"

namespace neuromod {
namespace {

TEST(Exact, AgreesWithLibm) {
  Random random(1);
  for (int i = 0; i < 20000; ++i) {
    const double x = random.Uniform(-200, 200), small = x / 25;
    ASSERT_NEAR(exact::Exp(x) / std::exp(x), 1, 1e-13) << x;
    ASSERT_NEAR(exact::Log(std::exp(x)), x, 1e-12) << x;
    ASSERT_NEAR(exact::Sin(x), std::sin(x), 1e-13) << x;
    ASSERT_NEAR(exact::Cos(x), std::cos(x), 1e-13) << x;
    ASSERT_NEAR(exact::Tanh(small), std::tanh(small), 1e-13) << x;
    ASSERT_NEAR(exact::FastTanh(static_cast<float>(small)), std::tanh(small), 1e-4) << x;
  }
}

// Philox4x32-10 of zeros, from Random123's known answers, and SplitMix64's first output for 0.
TEST(Random, StreamsAreThePublishedOnes) {
  EXPECT_EQ(StreamSeed(0, Stream::kFitness), 0x6627e8d5e169c58dU);
  EXPECT_EQ(Random(0).Bits(), 0xe220a8397b1dcdafU);
}

TEST(Random, EveryPartOfTheKeyMatters) {
  const std::set<uint64_t> seeds = {
      LifeSeed(1, v1::FITNESS, 0, 0, 0), LifeSeed(1 + (1ULL << 32), v1::FITNESS, 0, 0, 0),
      LifeSeed(1, v1::PLAYOFF, 0, 0, 0), LifeSeed(1, v1::TEST, 0, 0, 0),
      LifeSeed(1, v1::FITNESS, 1, 0, 0), LifeSeed(1, v1::FITNESS, 0, 1, 0),
      LifeSeed(1, v1::FITNESS, 0, 0, 1), LifeSeed(2, v1::FITNESS, 0, 0, 0)};
  EXPECT_EQ(seeds.size(), 8);
}

TEST(Random, DistributionsHaveTheirMoments) {
  Random random(2);
  const auto draw = [](const auto& next) {
    std::vector<double> values(100000);
    for (double& value : values) value = next();
    return std::pair(Mean(values), SampleDeviation(values));
  };
  const auto normal = draw([&] { return random.Normal(); });
  EXPECT_NEAR(normal.first, 0, 0.015);
  EXPECT_NEAR(normal.second, 1, 0.015);
  const auto die = draw([&] { return random.Between(1, 6); });
  EXPECT_NEAR(die.first, 3.5, 0.03);
  EXPECT_NEAR(die.second, std::sqrt(35.0 / 12), 0.02);
  EXPECT_NEAR(draw([&] { return random.Failures(0.1); }).first, 9, 0.15);
}

TEST(Summarize, LeavesOutMeasuresThatDoNotApply) {
  v1::TaskInfo info;
  for (const char* name : {"mean", "median", "never"}) info.add_measures()->set_name(name);
  info.mutable_measures(1)->set_median(true);
  const v1::TestResult test =
      Summarize("a", {1, 2, 6}, {1, 5, NAN, NAN, 100, NAN, 4, 7, NAN}, info);
  EXPECT_EQ(test.mean(), 3);
  EXPECT_DOUBLE_EQ(test.sd(), std::sqrt(7));
  EXPECT_EQ(test.measures().at("mean"), 2.5);
  EXPECT_EQ(test.measures().at("median"), 7);
  EXPECT_FALSE(test.measures().contains("never"));
}

}  // namespace
}  // namespace neuromod
