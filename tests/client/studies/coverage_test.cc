// How often each interval that neuromod prints covers the true value, in seeded simulations.

#include <gtest/gtest.h>

#include <array>
#include <cmath>
#include <functional>
#include <iostream>

#include "client/analysis/statistics.h"
#include "common/numeric/random.h"

namespace neuromod::test {
namespace {

constexpr int kMostRuns = 30;
constexpr double kLeastCoverage = 0.93;

struct Scores {
  const char* name;
  double median, mean;
  double (*draw)(Random&);
};

constexpr std::array kScores = {
    Scores{"normal", 0, 0, [](Random& r) { return r.Normal(); }},
    Scores{"exponential", 0.693147, 1, [](Random& r) { return -std::log(1 - r.Uniform()); }},
    Scores{"log-normal", 1, 1.648721, [](Random& r) { return std::exp(r.Normal()); }},
    Scores{"skewed to the left", -1, -1.648721, [](Random& r) { return -std::exp(r.Normal()); }},
    Scores{"0 or 1", 1, 0.6, [](Random& r) { return r.Chance(0.6) ? 1.0 : 0.0; }},
    Scores{"narrow", 0, 0, [](Random& r) { return r.Normal() / 10; }},
    Scores{"mostly 1", 1, 0.9, [](Random& r) { return r.Chance(0.9) ? 1.0 : 0.0; }},
    Scores{"1 to 5", 3, 3, [](Random& r) { return 1.0 + r.Below(5); }}};

Sample Draw(const Scores& scores, int runs, Random& random) {
  Sample sample(runs);
  for (double& value : sample) value = scores.draw(random);
  return sample;
}

// Keeps the lowest coverage of one kind of interval, and prints it at the end.
class Coverage {
 public:
  // `fewest` is the least number of runs that has an interval.
  Coverage(int fewest, int simulations) : fewest_(fewest), simulations_(simulations) {}
  ~Coverage() { std::cout << "Lowest coverage: " << lowest_ << ", " << where_ << "\n"; }

  // Only the simulations that give an interval count.
  void Check(const std::string& name, double truth,
             const std::function<Estimate(int runs, Random&)>& estimate) {
    for (int runs = 1; runs <= kMostRuns; ++runs) {
      int given = 0, covered = 0;
      for (int i = 0; i < simulations_; ++i) {
        const std::optional<Interval> interval = estimate(runs, random_).interval;
        given += interval ? 1 : 0;
        covered += interval && interval->low <= truth && truth <= interval->high ? 1 : 0;
      }
      const std::string where = name + ", " + std::to_string(runs) + " runs";
      EXPECT_EQ(given > 0, runs >= fewest_) << where;
      if (given == 0) continue;
      const double coverage = static_cast<double>(covered) / given;
      EXPECT_GE(coverage, kLeastCoverage) << where;
      if (coverage < lowest_) std::tie(lowest_, where_) = std::pair(coverage, where);
    }
  }

 private:
  const int fewest_, simulations_;
  Random random_{1};
  double lowest_ = 1;
  std::string where_;
};

struct Statistic {
  const char* name;
  Estimator estimate;
  double Scores::*truth;
  int fewest;
  int simulations;  // More for an interval that covers barely over 95%.
};

class IntervalOf : public testing::TestWithParam<Statistic> {};

INSTANTIATE_TEST_SUITE_P(Coverage, IntervalOf,
                         testing::Values(Statistic{"Median", EstimateMedian, &Scores::median, 6,
                                                   2000},
                                         Statistic{"Mean", EstimateMean, &Scores::mean, 10, 600}),
                         [](const auto& test) { return test.param.name; });

TEST_P(IntervalOf, OneArm) {
  Coverage coverage(GetParam().fewest, GetParam().simulations);
  for (const Scores& scores : kScores) {
    coverage.Check(scores.name, scores.*GetParam().truth, [&](int runs, Random& random) {
      return GetParam().estimate(Draw(scores, runs, random));
    });
  }
}

// Against scores of the same kind, and against more runs of the next kind.
TEST_P(IntervalOf, TheGapBetweenArms) {
  Coverage coverage(GetParam().fewest, GetParam().simulations);
  for (size_t i = 0; i < kScores.size(); ++i) {
    for (const int step : {0, 1}) {
      const Scores &first = kScores[i], &second = kScores[(i + step) % kScores.size()];
      coverage.Check(
          std::string(first.name) + " less " + second.name,
          first.*GetParam().truth - second.*GetParam().truth, [&](int runs, Random& random) {
            return EstimateGap(GetParam().estimate,
                               {Draw(first, runs, random), Draw(second, runs + 5 * step, random)});
          });
    }
  }
}

TEST_P(IntervalOf, TheGapWithinRuns) {
  Coverage coverage(GetParam().fewest, GetParam().simulations);
  for (const Scores& gains : kScores) {
    coverage.Check(gains.name, gains.*GetParam().truth, [&](int runs, Random& random) {
      TwoSamples pairs = {Draw(gains, runs, random), Sample(runs), true};
      for (int i = 0; i < runs; ++i) pairs.first[i] += pairs.second[i] = random.Below(100);
      return EstimateGap(GetParam().estimate, pairs);
    });
  }
}

// A run gives 0 or 1 or, for a quantity of its best five networks, a number of fifths.
TEST(Coverage, OfAShare) {
  Coverage coverage(1, 2000);
  std::map<std::pair<int64_t, int64_t>, Estimate> known;  // Each takes a search for two roots.
  for (const int networks : {1, 5}) {
    for (const double share : {0.02, 0.1, 0.3, 0.5, 0.8, 0.95}) {
      coverage.Check(std::to_string(share), share, [&](int runs, Random& random) {
        Sample sample(runs);
        for (int i = 0; i < runs * networks; ++i) {
          if (random.Chance(share)) sample[i / networks] += 1.0 / networks;
        }
        const Share ours = ShareOf(sample);
        const auto [place, is_new] = known.try_emplace({ours.hits, ours.of});
        if (is_new) place->second = EstimateShare(ours);
        return place->second;
      });
    }
  }
}

}  // namespace
}  // namespace neuromod::test
