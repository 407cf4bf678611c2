// How pain and sweet reach the motor neurons, the weights at birth, and prediction.

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <numbers>
#include <utility>
#include <vector>

#include "common/models/brains/developmental/brain.h"
#include "common/models/brains/developmental/predictor.h"
#include "tests/worker/simd_levels.h"

namespace neuromod::dn {
namespace {

using BrainSpec = v1::DevelopmentalBrain;

BrainSpec WiredAs(BrainSpec::Wiring wiring, BrainSpec::Expectation expectation = BrainSpec::COSINE,
                  BrainSpec::Birth birth = BrainSpec::QUIET) {
  BrainSpec spec;
  spec.set_wiring(wiring);
  spec.set_expectation(expectation);
  spec.set_birth(birth);
  return spec;
}

// Three actions, two pain receptors, and a Y neuron for each of three places. It is in place 0.
struct Subject {
  explicit Subject(BrainSpec wired) : spec(std::move(wired)) {
    places.matrix().setIdentity();
    GoTo(0);
  }

  void GoTo(int place) {
    brain.See(places.row(place));
    brain.Sense(0, true);
  }

  std::vector<float> ExpectedPains() {
    const float* pain = brain.ExpectedPain();
    return {pain, pain + 3};
  }

  const BrainSpec spec;
  Random random{1};
  Table places{3, 3};
  Brain brain{spec,
              {.c = 3, .alpha = 3, .beta = 1, .novelty = 1e-4F},
              {.inputs = 3, .actions = 3, .pain_receptors = 2},
              random};
};

auto AreNear(const std::vector<float>& values) {
  return testing::Pointwise(testing::FloatNear(1e-5F), values);
}

TEST(ContextWiring, ExpectsPainOnlyWhereTheActionHurt) {
  Subject subject(WiredAs(BrainSpec::CONTEXT));
  subject.brain.Reinforce(1, {1, 0}, 0);
  subject.brain.Calm();
  EXPECT_THAT(subject.ExpectedPains(), AreNear({0, 1, 0}));
  subject.GoTo(1);
  EXPECT_THAT(subject.ExpectedPains(), AreNear({0, 0, 0}));
}

TEST(DirectWiring, ExpectsPainAnywhereButOnlyFromAReceptorThatFires) {
  Subject subject(WiredAs(BrainSpec::DIRECT));
  subject.brain.Reinforce(0, {1, 0}, 0);
  subject.brain.Reinforce(1, {0, 1}, 0);
  subject.GoTo(1);
  EXPECT_THAT(subject.ExpectedPains(), AreNear({0, 1, 0}));
  subject.brain.Reinforce(2, {1, 1}, 1);
  constexpr float kSlant = std::numbers::sqrt2_v<float> / 2;
  EXPECT_THAT(subject.ExpectedPains(), AreNear({kSlant, kSlant, 1}));
  EXPECT_FLOAT_EQ(subject.brain.ExpectedSweet()[2], 1);
  EXPECT_EQ(subject.brain.ExpectedSweet()[1], 0);
  subject.brain.Calm();
  EXPECT_THAT(subject.ExpectedPains(), AreNear({0, 0, 0}));
  EXPECT_EQ(subject.brain.ExpectedSweet()[2], 0);
}

TEST(AreasWiring, HoldsBackOnlyTheActionThatHasJustHurt) {
  for (const auto birth : {BrainSpec::QUIET, BrainSpec::RANDOM}) {
    Subject subject(WiredAs(BrainSpec::AREAS, BrainSpec::COSINE, birth));
    for (const int action : {0, 1, 2, 1}) subject.brain.Reinforce(action, {1, 0}, 0);
    EXPECT_THAT(subject.ExpectedPains(), AreNear({0, 1, 0}));
    EXPECT_NE(subject.brain.Act(), 1);
    subject.brain.Reinforce(2, {0, 0}, 1);
    EXPECT_THAT(subject.ExpectedPains(), AreNear({0, 0, 0}));
    EXPECT_FLOAT_EQ(subject.brain.ExpectedSweet()[2], 1);
    EXPECT_EQ(subject.brain.Act(), 2);
  }
}

TEST(AreasWiring, GivesEachPairOfPainAndActionANeuron) {
  Subject subject(WiredAs(BrainSpec::AREAS));
  for (int pass = 0; pass < 2; ++pass) {
    for (const int action : {0, 1, 2}) {
      subject.brain.Reinforce(action, {1, 0}, 0);
      subject.brain.Reinforce(action, {0, 1}, 0);
      subject.brain.Reinforce(action, {1, 1}, 0);
      subject.brain.Reinforce(action, {0, 0}, 1);
    }
    EXPECT_EQ(subject.brain.pain_area()->used_neurons(), 9);
    EXPECT_EQ(subject.brain.sweet_area()->used_neurons(), 3);
    EXPECT_THAT(subject.brain.pain_area()->winners(), testing::IsEmpty());
  }
}

TEST(AreasWiring, PassesSweetOnAsAPlainInputOnlyThroughItsArea) {
  const auto choice = [](int sweet_neurons) {
    BrainSpec spec = WiredAs(BrainSpec::AREAS);
    spec.set_sweet_neurons(sweet_neurons);
    spec.set_motor_noise(0);
    Subject subject(spec);
    subject.brain.Reinforce(2, {0, 0}, 1);
    subject.GoTo(1);  // Here Y urges nothing, so dopamine has nothing to multiply.
    return subject.brain.Act();
  };
  EXPECT_EQ(choice(10), 2);
  EXPECT_EQ(choice(0), 0);
}

TEST(Expectation, TellsRarePainFromConstantPainOnlyAsAMean) {
  for (const auto wiring : {BrainSpec::CONTEXT, BrainSpec::DIRECT, BrainSpec::AREAS}) {
    const auto expected = [&](BrainSpec::Expectation expectation, int hurts) {
      Subject subject(WiredAs(wiring, expectation));
      for (int i = 0; i < 10; ++i) {
        const float pain = i >= 10 - hurts ? 1 : 0;
        subject.brain.Reinforce(1, {pain, pain}, 0);
      }
      return subject.brain.ExpectedPain()[1];
    };
    EXPECT_NEAR(expected(BrainSpec::COSINE, 1), 1, 1e-5) << wiring;
    EXPECT_NEAR(expected(BrainSpec::COSINE, 10), 1, 1e-5) << wiring;
    EXPECT_NEAR(expected(BrainSpec::MEAN, 1), 0.1, 1e-5) << wiring;
    EXPECT_NEAR(expected(BrainSpec::MEAN, 10), 1, 1e-5) << wiring;
  }
}

TEST(Birth, RandomWeightsAreSmallAndCountInFull) {
  Subject quiet(WiredAs(BrainSpec::CONTEXT));
  EXPECT_THAT(quiet.ExpectedPains(), AreNear({0, 0, 0}));
  quiet.brain.RandomiseHidden(quiet.random);
  EXPECT_NEAR(quiet.brain.hidden().bottom_up().Weights(2).norm(), 1, 1e-6);

  Subject born(WiredAs(BrainSpec::CONTEXT, BrainSpec::COSINE, BrainSpec::RANDOM));
  Eigen::Array3f squares = Eigen::Array3f::Zero();
  for (const int place : {0, 1, 2}) {
    born.GoTo(place);
    squares += Eigen::Array3f(born.ExpectedPains().data()).square();
  }
  EXPECT_TRUE(squares.isApproxToConstant(1)) << squares;  // As a unit vector's components do.
  EXPECT_NEAR(born.brain.unbiased().Weights(1).norm(), 0.001, 1e-9);
  born.brain.RandomiseHidden(born.random);
  EXPECT_NEAR(born.brain.hidden().bottom_up().Weights(2).norm(), 0.001, 1e-9);
}

TEST(Predictor, ExpectsTheMeanOfWhatFollowed) {
  Subject subject(WiredAs(BrainSpec::CONTEXT));
  Predictor predictor(subject.spec, 0, subject.brain.hidden(), 3);
  const auto after = [&](const std::vector<int>& places) {
    for (const int place : places) {
      subject.GoTo(place);
      predictor.Follow(subject.places.row(place));
    }
    return std::vector(predictor.prediction().begin(), predictor.prediction().end());
  };
  EXPECT_THAT(after({0, 1}), AreNear({0, 0, 0}));
  EXPECT_THAT(after({0}), AreNear({0, 1, 0}));
  EXPECT_THAT(after({1}), AreNear({1, 0, 0}));
  EXPECT_DOUBLE_EQ(predictor.mean_error(), 0.75);  // Only the fourth input was foreseen.
  EXPECT_THAT(after({0, 1, 0, 2, 0}), AreNear({0, 0.75F, 0.25F}));
}

// The actions and predictions of a life of random inputs and signals.
std::vector<float> RandomLife(const BrainSpec& spec, const Kernels& kernels) {
  Random random(2);
  Brain brain(spec, {.c = 45, .k = 4, .tau = 0.3F, .mu = 2, .alpha = 3, .beta = 1},
              {.inputs = 6, .actions = 9, .pain_receptors = 2}, random, kernels);
  brain.RandomiseHidden(random);
  Predictor predictor(spec, 2, brain.hidden(), 6, kernels);
  const auto signal = [&] { return random.Chance(0.4) ? 1.0F : 0.0F; };
  Table input(1, 6);
  std::vector<float> story;
  for (int step = 0, action = 0; step < 200; ++step) {
    input.matrix().leftCols(6) = RandomWeights(6, -1, 1, random);
    Normalise(input.matrix().row(0));
    brain.See(input.row());
    brain.Sense(action, true);
    predictor.Follow(input.row());
    action = brain.Act();
    const float sweet = signal();
    brain.Reinforce(action, {signal(), signal()}, sweet);
    story.insert(story.end(), {static_cast<float>(action), brain.ExpectedPain()[0],
                               brain.ExpectedSweet()[0], predictor.prediction()[0]});
  }
  return story;
}

TEST(Wirings, LiveTheSameLifeOnPlainAndVectorKernels) {
  for (const auto wiring : {BrainSpec::CONTEXT, BrainSpec::DIRECT, BrainSpec::AREAS}) {
    for (const auto expectation : {BrainSpec::COSINE, BrainSpec::MEAN}) {
      for (const auto birth : {BrainSpec::QUIET, BrainSpec::RANDOM}) {
        const BrainSpec spec = WiredAs(wiring, expectation, birth);
        const std::vector<float> plain = RandomLife(spec, PlainKernels());
        test::AtEverySimdLevel(
            [&] { EXPECT_EQ(RandomLife(spec, VectorKernels()), plain) << spec.DebugString(); });
      }
    }
  }
}

}  // namespace
}  // namespace neuromod::dn
