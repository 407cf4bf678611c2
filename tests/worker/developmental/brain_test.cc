#include "common/models/brains/developmental/brain.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <bit>
#include <cmath>
#include <vector>

#include "tests/support/fixtures.h"
#include "tests/worker/simd_levels.h"

namespace neuromod::dn {
namespace {

using test::AtEverySimdLevel;

const v1::DevelopmentalBrain& DefaultBrain() { return v1::DevelopmentalBrain::default_instance(); }

// With `levels` above 0 the values are that many whole numbers, so that many tie.
Table RandomTable(int rows, int columns, Random& random, int levels = 0) {
  Table table(rows, columns);
  for (int i = 0; i < rows * columns; ++i) {
    table.row(i / columns)[i % columns] =
        static_cast<float>(levels > 0 ? random.Below(levels) - 1 : random.Uniform(-1, 1));
  }
  return table;
}

std::vector<uint32_t> BitsOf(const Table& table) {
  std::vector<uint32_t> bits;
  for (const float x : table.matrix().reshaped()) bits.push_back(std::bit_cast<uint32_t>(x));
  return bits;
}

TEST(Kernels, SumsEqualThePlainOnesBitForBit) {
  AtEverySimdLevel([] {
    Random random(1);
    for (int trial = 0; trial < 100; ++trial) {
      const int rows = random.Between(1, 40), columns = random.Between(1, 700);
      const Table table = RandomTable(rows, columns, random), x = RandomTable(2, 700, random);
      const Table sparse = RandomTable(1, rows, random, 3);
      const auto results = [&](const Kernels& kernels) {
        Table out(4, 700);
        out.row(0)[0] = kernels.dot(table.row(), x.row(), table.stride());
        kernels.mix(0.3F, table.row(), 0.9F, x.row(), table.stride(), out.row(1));
        kernels.dot_rows(table, rows, x.row(), x.row(1), out.row(2));
        kernels.dot_columns(table, trial % 2 ? x.row() : sparse.row(), x.row(1), out.row(3));
        return BitsOf(out);
      };
      ASSERT_EQ(results(VectorKernels()), results(PlainKernels())) << rows << " x " << columns;
    }
  });
}

TEST(Kernels, StrongestEqualsASortEvenWithTies) {
  AtEverySimdLevel([] {
    Random random(2);
    for (int trial = 0; trial < 3000; ++trial) {
      const int count = random.Below(trial % 2 ? 40 : 600), wanted = random.Between(1, 100);
      const Table values = RandomTable(1, count + 5, random, trial % 3 ? random.Between(1, 99) : 0);
      std::vector<Response> tuned, plain;
      VectorKernels().strongest(values.row(), count, wanted, tuned);
      PlainKernels().strongest(values.row(), count, wanted, plain);
      ASSERT_EQ(tuned, plain) << wanted << " of " << count;
    }
  });
}

TEST(Brain, LivesTheSameLifeOnPlainAndVectorKernels) {
  const Parameters parameters = {.c = 45, .k = 4, .tau = 0.3F, .mu = 2, .alpha = 3, .beta = 1};
  const auto live = [&](const Body& body, const Kernels& kernels) {
    Random random(3);
    Brain brain(DefaultBrain(), parameters, body, random, kernels);
    std::vector<float> story = {0};
    for (int step = 0; step < 300; ++step) {
      Table input = RandomTable(1, body.inputs, random);
      Normalise(input.matrix().row(0));
      brain.See(input.row());
      brain.Sense(static_cast<int>(story.back()), true);
      const int action = brain.Act();
      brain.Reinforce(action, random.Chance(0.5) ? 1 : 0, random.Chance(0.5) ? 1 : 0);
      story.push_back(static_cast<float>(action));
    }
    for (const float weight : brain.hidden().bottom_up().Weights(7)) story.push_back(weight);
    for (const float weight : brain.unbiased().Weights(1)) story.push_back(weight);
    return story;
  };
  AtEverySimdLevel([&] {
    for (const Body& body : {Body{6, 9, 0}, Body{100, 25, 0.02F}}) {
      EXPECT_EQ(live(body, VectorKernels()), live(body, PlainKernels()));
    }
  });
}

TEST(Synapses, KeepTheHebbianAverageAndItsCosinesInEitherLayout) {
  constexpr int kNeurons = 5;
  for (const int inputs : {6, 50}) {
    Random random(4);
    Synapses synapses(kNeurons, inputs, VectorKernels());
    Eigen::MatrixXf expected = Eigen::MatrixXf::Zero(kNeurons, inputs);
    for (int step = 0; step < 30; ++step) {
      Table input = RandomTable(1, inputs, random);
      Normalise(input.matrix().row(0));
      const Eigen::RowVectorXf x = input.matrix().row(0).head(inputs);
      synapses.Present(input.row());
      for (int lesson = 0; lesson < 2; ++lesson) {
        const int pupil = random.Below(kNeurons);
        synapses.Learn(pupil, 0.25F, 0.5F);
        expected.row(pupil) = 0.75F * expected.row(pupil) + 0.125F * x;
        EXPECT_TRUE(synapses.Weights(pupil).isApprox(expected.row(pupil)));
        for (int neuron = 0; neuron < kNeurons; ++neuron) {
          EXPECT_NEAR(synapses.Cosines()[neuron], expected.row(neuron).normalized().dot(x), 1e-5);
        }
      }
    }
  }
}

TEST(LearningRate, IsAMeanAtFirstAndThenForgets) {
  EXPECT_FLOAT_EQ(LearningRate(DefaultBrain(), 2, 1), 1);
  EXPECT_FLOAT_EQ(LearningRate(DefaultBrain(), 2, 20), 1.0F / 20);
  EXPECT_FLOAT_EQ(LearningRate(DefaultBrain(), 2, 110), 2.0F / 110);
  EXPECT_FLOAT_EQ(LearningRate(DefaultBrain(), 2, 200), 3.0F / 200);
  EXPECT_FLOAT_EQ(LearningRate(DefaultBrain(), 2, 2200), 4.0F / 2200);
}

TEST(Brain, RecruitsANeuronOnlyForANovelInputWhileLearning) {
  Random random(5);
  Brain brain(DefaultBrain(), {.c = 2, .novelty = 1e-4F}, {.inputs = 3}, random);
  Table inputs(3, 3);
  inputs.matrix().setIdentity();
  const auto used_after = [&](int input, bool learn) {
    brain.See(inputs.row(input));
    brain.Sense(0, learn);
    return brain.hidden().used_neurons();
  };
  EXPECT_EQ(used_after(0, false), 0);
  EXPECT_EQ(used_after(0, true), 1);
  EXPECT_EQ(used_after(0, true), 1);
  EXPECT_EQ(used_after(1, true), 2);
  EXPECT_EQ(used_after(2, true), 2);
}

TEST(Brain, TriesEveryActionUnderPainAndKeepsTheSweetOne) {
  Random random(6);
  Brain brain(DefaultBrain(), {.alpha = 3, .beta = 1}, {.actions = 4, .pain_fade = 0.125F}, random);
  Table input(1, 1);
  input.row()[0] = 1;
  brain.See(input.row());
  brain.Sense(0, true);
  std::vector<int> tried;
  for (int guess = 0; guess < 4; ++guess) {
    tried.push_back(brain.Act());
    brain.Reinforce(tried.back(), guess < 3 ? 1 : 0, guess < 3 ? 0 : 1);
  }
  EXPECT_THAT(tried, testing::UnorderedElementsAre(0, 1, 2, 3));
  EXPECT_EQ(brain.pain_levels()[tried[0]], 0.625F);
  brain.Calm();
  EXPECT_EQ(brain.Act(), tried.back());
}

}  // namespace
}  // namespace neuromod::dn
