#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <map>
#include <set>

#include "common/encodings/encoding.h"
#include "server/run/run.h"
#include "tests/support/fixtures.h"

namespace neuromod {
namespace {

using test::Must;

// The parents that a search chooses from a generation with this fitness.
std::vector<Parentage> Select(v1::Spec spec, const std::vector<double>& fitness, int generation) {
  spec.mutable_evolution()->set_population(static_cast<int>(fitness.size()));
  const auto search = Must(MakeSearch(spec, Must(MakeEncoding(spec))));
  search->Begin(0, {});
  search->Tell(fitness);
  return search->Ask(generation)->parents();
}

TEST(Tournament, EachSegmentsBestStaysAndReplacesItsNeighbours) {
  const v1::Spec spec = test::Preset("t-maze-single");
  Random random(5);
  int mates = 0, children = 0;
  for (int round = 0; round < 300; ++round) {
    std::vector<double> fitness(random.Between(2, 60));
    for (double& value : fitness) value = random.Uniform();
    const int size = static_cast<int>(fitness.size());
    const std::vector<Parentage> next = Select(spec, fitness, 1 + round);
    std::map<int, int> offspring;
    for (int i = 0; i < size; ++i) {
      const int distance = std::abs(next[i].parent - i);
      ASSERT_LT(std::min(distance, size - distance), 5);
      ASSERT_GE(fitness[next[i].parent], fitness[i]);
      ASSERT_EQ(next[i].unchanged, next[i].parent == i);
      ASSERT_LE(++offspring[next[i].parent], 5);
      children += next[i].unchanged ? 0 : 1;
      mates += next[i].mate >= 0 ? 1 : 0;
    }
    ASSERT_EQ(offspring.size(), (size + 4) / 5);
  }
  EXPECT_NEAR(static_cast<double>(mates) / children, 0.1, 0.015);
}

TEST(Tournament, MaySpareOnlyOneOfTheBest) {
  const v1::Spec spec = test::Preset("t-maze-single", {"evolution.tournament.spare=best"});
  std::vector<double> fitness(40, 1);
  fitness[3] = fitness[23] = 2;
  for (int generation = 1; generation < 30; ++generation) {
    const std::vector<Parentage> next = Select(spec, fitness, generation);
    EXPECT_EQ(std::ranges::count(next, true, &Parentage::unchanged), 1);
    EXPECT_TRUE(next[3].unchanged || next[23].unchanged);
    EXPECT_EQ(std::ranges::count(next, 23, &Parentage::parent), 5);
  }
}

TEST(Truncation, TheBestShareBreedsInTurn) {
  const v1::Spec spec = test::Preset("bee", {"evolution.crossover=1"});
  std::vector<int> parents;
  for (const Parentage& child : Select(spec, {1, 6, 2, 5, 3, 4}, 1)) {
    EXPECT_EQ(child.unchanged, parents.empty());
    EXPECT_THAT(child.mate,
                testing::AnyOfArray(parents.empty() ? std::vector{-1} : std::vector{1, 3, 5}));
    parents.push_back(child.parent);
  }
  EXPECT_THAT(parents, testing::ElementsAre(1, 1, 3, 5, 1, 3));
}

// Scores every life of an individual by `score` of its position.
template <typename Score>
Progress Answer(Run& run, const Job& job, Score score) {
  JobResult result(job);
  for (int k = 0; k < job.lives(); ++k) result.scores[k] = score(job.order[k / job.lifetimes_each]);
  result.info.set_solved_score(90);
  return run.Accept(result);
}

TEST(RunStates, ThePlayOffAndNotTheLastGenerationPicksTheChampion) {
  const v1::Spec spec =
      test::Preset("t-maze-single",
                   {"evolution.population=10", "evolution.generations=1", "test.playoff_size=3"});
  const auto run = Must(neuromod::Run::Start({spec, nullptr, {}}));
  const Progress first = Answer(*run, *run->NextJob(), [](int position) { return position; });
  EXPECT_EQ(first.summary->best_position, 9);
  EXPECT_EQ(first.summary->mean, 4.5);

  const auto playoff = run->NextJob();
  EXPECT_EQ(playoff->purpose, v1::PLAYOFF);
  const Members& last = *first.population->members;
  EXPECT_THAT(*std::get<Job::Genomes>(playoff->individuals).each,
              testing::ElementsAre(last.At(9), last.At(8), last.At(7)));
  EXPECT_FALSE(Answer(*run, *playoff, [](int place) { return place == 1; }).verdict);

  const auto test = run->NextJob();
  EXPECT_THAT(*std::get<Job::Genomes>(test->individuals).each,
              testing::ElementsAre(last.At(8), last.At(9)));
  const auto verdict = Answer(*run, *test, [](int place) { return 80 + 10 * place; }).verdict;
  EXPECT_EQ(verdict->position, 8);
  EXPECT_EQ(verdict->genome, first.population->members->At(8));
  EXPECT_EQ(verdict->tests[0].mean(), 80);
  EXPECT_EQ(verdict->tests[1].mean(), 90);
}

TEST(RunStates, NoChildOutgrowsItsParentOncePruningBegins) {
  const v1::Spec spec = test::Preset("t-maze-single", {"evolution.prune_from=4"});
  const auto encoding = Must(MakeEncoding(spec));
  const auto run = Must(neuromod::Run::Start({spec, nullptr, {}}));
  const auto neurons = [&](const auto& population, int i) {
    return Must(encoding->Decode(population->members->At(i))).neurons();
  };
  std::shared_ptr<const Population> before;
  for (int generation = 0; generation < 8; ++generation) {
    const auto now =
        Answer(*run, *run->NextJob(), [](int position) { return position % 7; }).population;
    int grown = 0;
    int position = 0;
    for (const Parentage& from : now->members->parents()) {
      grown += neurons(now, position++) > neurons(before, from.parent) ? 1 : 0;
    }
    EXPECT_EQ(grown > 0, generation >= 1 && generation < 4) << generation;
    before = now;
  }
}

TEST(RunStates, EvolutionStopsOnceTheShareReachesTheScoreAndFreshLifetimesConfirmIt) {
  const v1::Spec spec =
      test::Preset("t-maze-single",
                   {"evolution.population=10", "evolution.stop_at=7", "evolution.stop_share=0.3"});
  const auto run = Must(neuromod::Run::Start({spec, nullptr, {}}));
  Answer(*run, *run->NextJob(), [](int position) { return position - 1; });
  const auto second = run->NextJob();
  ASSERT_EQ(second->purpose, v1::FITNESS);
  EXPECT_FALSE(Answer(*run, *second, [](int position) { return position; }).summary);
  const auto lucky = run->NextJob();
  ASSERT_EQ(lucky->purpose, v1::CONFIRMATION);
  int life = 0;  // Their mean is 7.5, but they are too far apart to say that it is above 7.
  const Progress unsure = Answer(*run, *lucky, [&](int) { return life++ % 2 * 15; });
  EXPECT_EQ(unsure.summary->spent.lifetimes, 2 * second->lives() + 32);
  EXPECT_FALSE(unsure.summary->reached_stop);

  Answer(*run, *run->NextJob(), [](int position) { return position; });
  const auto last = Answer(*run, *run->NextJob(), [](int) { return 7; }).population;
  EXPECT_EQ(run->NextJob()->purpose, v1::PLAYOFF);
  EXPECT_EQ(Must(neuromod::Run::Start({spec, last, {}}))->NextJob()->purpose, v1::PLAYOFF);
}

TEST(RunStates, ARestartHasNoParentsAndGenomesOfItsOwn) {
  const v1::Spec spec =
      test::Preset("t-maze-single", {"evolution.stop_at=90", "evolution.restart_every=3"});
  const auto run = Must(neuromod::Run::Start({spec, nullptr, {}}));
  std::set<Genome> founders;
  for (int generation = 0; generation < 7; ++generation) {
    const auto members = Answer(*run, *run->NextJob(), [](int) { return 0; }).population->members;
    EXPECT_EQ(members->parents().empty(), generation % 3 == 0) << generation;
    if (generation % 3 == 0) founders.insert(members->At(0));
  }
  EXPECT_EQ(founders.size(), 3);
}

TEST(Batches, CarryEachParentOnceAndYieldTheCoordinatorsChildren) {
  const v1::Spec spec = test::Preset("t-maze-single");
  const auto run = Must(neuromod::Run::Start({spec, nullptr, {}}));
  const auto score = [](int position) { return position % 7; };
  for (int generation = 0; generation < 5; ++generation) Answer(*run, *run->NextJob(), score);
  const auto job = run->NextJob();
  const auto members = Answer(*run, *job, score).population->members;
  const Breeder breeder(Must(MakeEncoding(spec)), spec.evolution(), spec.seed(), 5);

  std::set<int> positions;
  for (const Batch batch : {Batch{0, 102}, Batch{102, 198}}) {
    const v1::Batch message = MessageFor(*job, batch);
    EXPECT_LT(message.breeding().genomes_size(), 0.4 * batch.count);
    for (int i = 0; i < batch.count; ++i) {
      const v1::Breeding& breeding = message.breeding();
      const int position = breeding.positions(i), mate = breeding.mates(i);
      const Parentage from = {breeding.parents(i), mate, mate == kUnchangedChild};
      ASSERT_EQ(breeder.Child(position, from, breeding.genomes()), members->At(position));
      positions.insert(position);
    }
  }
  EXPECT_EQ(positions.size(), 300);
}

TEST(Members, BredLateHaveTheGenomesOfThoseBredAtOnce) {
  const v1::Spec spec = test::Preset("t-maze-single", {"evolution.population=40"});
  std::vector<std::shared_ptr<const Members>> last;
  for (const bool at_once : {true, false}) {
    const auto search = Must(MakeSearch(spec, Must(MakeEncoding(spec))));
    std::shared_ptr<const Members> members = search->Begin(0, {});
    const std::weak_ptr<const Members> first = members;
    Random random(1);
    for (int generation = 1; generation < 100; ++generation) {
      std::vector<double> fitness(40);
      for (double& score : fitness) score = random.Uniform();
      search->Tell(fitness);
      members = search->Ask(generation);
      if (at_once) members->BreedParents();
    }
    EXPECT_TRUE(first.expired()) << "its memory would grow with every generation";
    last.push_back(members);
  }
  for (int i = 0; i < 40; ++i) EXPECT_EQ(last[0]->At(i), last[1]->At(i)) << i;
}

TEST(Batches, StayWithinAMessageAndMaySplitAnIndividual) {
  Job job;
  job.individuals =
      Job::Genomes{std::make_shared<std::vector<Genome>>(5, std::string(400000, 'g'))};
  job.order = {4, 3, 2, 1, 0};
  job.lifetimes_each = 10;
  EXPECT_EQ(LivesThatFit(job, 7, 43), 13);
  const v1::Batch message = MessageFor(job, {17, 5});
  EXPECT_EQ(message.first_lifetime(), 7);
  EXPECT_THAT(message.keys(), testing::ElementsAre(3, 2));
}

}  // namespace
}  // namespace neuromod
