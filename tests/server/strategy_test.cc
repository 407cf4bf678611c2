#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "tests/support/functions.h"

namespace neuromod::test {
namespace {

Genome CentreOf(const Search& search) { return search.Finalists(Members({}), {}, 1)[0].genome; }

constexpr auto kCma = v1::EvolutionSpec::CMA, kNes = v1::EvolutionSpec::NES;

struct Course {
  std::vector<std::string> notes;
  bool finite = true;
};

Course Follow(Search& search, const Function& cost, int generations) {
  Course course;
  for (int generation = 0; generation < generations; ++generation) {
    const auto members = generation == 0 ? search.Begin(0, {}) : search.Ask(generation);
    for (const double gene : BareGenes::Of(members->At(0))) course.finite &= std::isfinite(gene);
    const std::string note = search.Tell(FitnessOf(*members, cost));
    if (!note.empty()) course.notes.push_back(note);
  }
  return course;
}

TEST(Cma, LearnsTheShapeOfAValley) {
  EXPECT_LT(EvaluationsToSolve(*StrategyOver(10, kCma, 1), RotatedEllipsoid, 8000), 8000);
  EXPECT_LT(EvaluationsToSolve(*StrategyOver(10, kCma, 1), Rosenbrock, 9000), 9000);
}

TEST(Cma, KeepsOnlyVariancesOfManyGenes) {
  const auto search = StrategyOver(300, kCma, 1);
  EXPECT_LT(EvaluationsToSolve(*search, Sphere, 50000), 50000);
  EXPECT_LT(search->Save().size(), 300 * 6 * sizeof(double));
}

TEST(Nes, SolvesTheSphereWithMirroredSamples) {
  const auto search = StrategyOver(10, kNes, 1);
  const auto members = search->Begin(0, {});
  const std::vector<double> sample = BareGenes::Of(members->At(2)),
                            mirror = BareGenes::Of(members->At(3));
  for (size_t i = 0; i < sample.size(); ++i) EXPECT_EQ(sample[i], -mirror[i]);
  EXPECT_LT(EvaluationsToSolve(*search, Sphere, 20000), 20000);
}

class EachStrategy : public testing::TestWithParam<v1::EvolutionSpec::Selection> {};
INSTANTIATE_TEST_SUITE_P(, EachStrategy, testing::Values(kCma, kNes));

TEST_P(EachStrategy, StaysWhereItIsOnAPlateau) {
  const auto search = StrategyOver(5, GetParam(), 1);
  const Course course = Follow(
      *search, [](const auto&) { return 3; }, 1000);
  EXPECT_TRUE(course.finite);
  EXPECT_THAT(course.notes, testing::IsEmpty());
  EXPECT_THAT(BareGenes::Of(CentreOf(*search)), testing::Each(0));
}

TEST_P(EachStrategy, RestartsAndSaysSoWhenItCollapsesOrExplodes) {
  const auto bowl = [](const std::vector<double>& x) { return x[0] * x[0] + x[1] * x[1]; };
  const Course narrow = Follow(*StrategyOver(2, GetParam(), 1), bowl, 2000);
  EXPECT_TRUE(narrow.finite);
  EXPECT_THAT(narrow.notes, testing::Contains(testing::HasSubstr("collapsed")));
  const auto slope = [](const std::vector<double>& x) { return x[0]; };
  const Course wide = Follow(*StrategyOver(2, GetParam(), 1), slope, 2000);
  EXPECT_TRUE(wide.finite);
  EXPECT_THAT(wide.notes, testing::Contains(testing::HasSubstr("restarted")));
}

TEST_P(EachStrategy, GoesOnFromWhatItSavedToTheSameBits) {
  const auto search = StrategyOver(7, GetParam(), 1), later = StrategyOver(7, GetParam(), 1);
  Follow(*search, Rosenbrock, 20);
  const auto members = search->Ask(20);
  const std::string state = search->Save();
  EXPECT_EQ(Must(later->Load({20, state, {}}))->At(5), members->At(5));
  for (Search* each : {search.get(), later.get()}) each->Tell(FitnessOf(*members, Rosenbrock));
  EXPECT_EQ(later->Ask(21)->At(11), search->Ask(21)->At(11));
  EXPECT_EQ(CentreOf(*later), CentreOf(*search));

  EXPECT_FALSE(later->Load({20, state.substr(0, state.size() / 2), {}}).ok());
  EXPECT_FALSE(StrategyOver(8, GetParam(), 1)->Load({20, state, {}}).ok());
}

}  // namespace
}  // namespace neuromod::test
