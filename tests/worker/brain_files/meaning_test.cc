// What brain files compute: the kernel beside the plain version, and rules beside known answers.

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <bit>
#include <cmath>

#include "common/models/brains/embodiment.h"
#include "common/models/brains/file/compiled.h"
#include "common/models/brains/file/plain.h"
#include "common/models/engine/lanes.h"
#include "common/numeric/random.h"
#include "common/spec/brain_files.h"
#include "tests/support/fixtures.h"
#include "tests/worker/simd_levels.h"

namespace neuromod::brain_file {
namespace {

using test::Must;

std::shared_ptr<const Compiled> BuiltIn(const std::string& name, int observations, int actions,
                                        std::vector<int> choices = {}) {
  return Must(Compile({name,
                       std::string(Must(FindBuiltInBrain(name)).source),
                       {},
                       observations,
                       actions,
                       std::move(choices)}));
}

// Its genes at their means, but for some arrays that are filled with one number.
std::vector<float> GenesWith(const Program& program, const std::map<std::string, float>& filled) {
  std::vector<float> genes = program.genes.means;
  for (const GeneArray& array : program.genes.arrays) {
    if (filled.contains(array.name))
      std::fill_n(&genes[array.first], array.size, filled.at(array.name));
  }
  return genes;
}

// Lives are born at different steps, as they are in a batch.
void ExpectPlainBits(const std::shared_ptr<const Compiled>& compiled, bool one_life) {
  const Program& program = compiled->program;
  const auto lanes = std::make_unique<Lanes>(*compiled, SimdInUse(), one_life);
  const int width = lanes->count();
  std::map<int, PlainBrain> plain;
  Random random(1);
  for (int step = 0; step < 12; ++step) {
    if (step % 3 == 0) {
      std::vector<float> genes = program.genes.means;
      for (size_t i = 0; i < genes.size(); ++i)
        genes[i] += program.genes.spreads[i] * static_cast<float>(random.Uniform(-2, 2));
      const int lane = step % 9 % width;
      lanes->Admit(lane, genes, step);
      plain.erase(lane);
      plain.try_emplace(lane, program, genes, step);
    }
    std::map<int, std::vector<float>> expected;
    for (auto& [lane, brain] : plain) {
      std::vector<float> inputs(program.observations + 2, step % 5 == 4 ? 1 : 0);
      for (int k = 0; k <= program.observations; ++k)
        inputs[k] = static_cast<float>(random.Uniform(-1, 1));
      for (size_t k = 0; k < inputs.size(); ++k) lanes->inputs()[k * width + lane] = inputs[k];
      expected[lane] = brain.Step(inputs);
    }
    lanes->Step();
    for (const auto& [lane, results] : expected) {
      ASSERT_EQ(lanes->BlownUp(lane), nullptr);
      for (size_t i = 0; i < results.size(); ++i)
        ASSERT_EQ(std::bit_cast<uint32_t>(lanes->results()[i * width + lane]),
                  std::bit_cast<uint32_t>(results[i]))
            << "at step " << step;
    }
  }
}

TEST(BrainFile, TheKernelGivesThePlainBitsInEveryInstructionSet) {
  for (const BuiltInBrain& brain : BuiltInBrains()) {
    SCOPED_TRACE(brain.name);
    for (const auto& compiled : {BuiltIn(brain.name, 21, 4, {4}), BuiltIn(brain.name, 0, 1),
                                 BuiltIn(brain.name, 3, 7, {2, 3})})
      test::AtEverySimdLevel([&] {
        ExpectPlainBits(compiled, false);
        ExpectPlainBits(compiled, true);
      });
  }
}

TEST(BrainFile, FunctionsAreWithinRoundingOfTheTrueOnes) {
  const std::map<std::string, double (*)(double)> functions = {{"exp", std::exp},
                                                               {"log", std::log},
                                                               {"tanh", std::tanh},
                                                               {"sin", std::sin},
                                                               {"cos", std::cos}};
  for (const auto& [name, truth] : functions) {
    const auto compiled = Must(Compile(
        {"f", absl::StrCat("import numpy as np, neuromod\nclass F(neuromod.Brain):\n"
                           " def birth(self, o, a): pass\n def step(self, x, r, done): return np.",
                           name, "(r)")}));
    PlainBrain brain(compiled->program, {}, 0);
    const bool wave = name == "sin" || name == "cos";
    for (int k = -4000; k < 4000; ++k) {
      const auto x =
          static_cast<float>(name == "log" ? std::exp(k / 50.0) : std::pow(k / 1000.0, 3));
      EXPECT_NEAR(brain.Step({x, 0})[0], truth(x), 4e-7 * (wave ? 1 : std::abs(truth(x))))
          << name << " of " << x;
      const float far = x * 1e5F;
      if (wave) {
        EXPECT_NEAR(brain.Step({far, 0})[0], truth(far), 1e-6) << name << " of " << far;
      }
    }
  }
}

TEST(BrainFile, OjasRuleFindsTheFirstPrincipalComponent) {
  const auto compiled = BuiltIn("oja", 2, 1);
  PlainBrain brain(compiled->program,
                   GenesWith(compiled->program, {{"features", 0.1}, {"eta", 0.05}}), 1);
  Random random(1);
  for (int step = 0; step < 20000; ++step) {  // Small enough for tanh to be linear.
    const double first = 0.1 * random.Normal(), second = 0.03 * random.Normal();
    brain.Step({static_cast<float>(0.6 * first + 0.8 * second),
                static_cast<float>(0.8 * first - 0.6 * second), 0, 0});
  }
  EXPECT_NEAR(brain.ValuesOf("features")[0], 0.6, 0.03);
  EXPECT_NEAR(brain.ValuesOf("features")[1], 0.8, 0.03);
}

TEST(BrainFile, TheDeltaRuleFitsALinearTeacher) {
  const auto compiled = BuiltIn("delta", 2, 1, {1});
  PlainBrain brain(compiled->program, compiled->program.genes.means, 1);
  Random random(1);
  float target = 0;
  for (int step = 0; step < 1000; ++step) {
    const auto a = static_cast<float>(random.Normal()), b = static_cast<float>(random.Normal());
    brain.Step({a, b, std::exchange(target, 2 * a - 3 * b + 0.5F), 0});
  }
  EXPECT_THAT(brain.ValuesOf("w"),
              testing::Pointwise(testing::FloatNear(1e-4), {2.0F, -3.0F, 0.5F}));
}

TEST(BrainFile, TemporalDifferencesLearnAChainsValues) {
  const auto compiled = BuiltIn("actor-critic", 4, 2, {2});
  PlainBrain brain(compiled->program,
                   GenesWith(compiled->program, {{"logit_gamma", std::log(9.0F)}}), 1);
  for (int step = 0; step < 5000; ++step) {
    std::vector<float> inputs(6);
    inputs[step % 5] = 1;  // After the last state, that is the reward.
    inputs[5] = inputs[4];
    brain.Step(inputs);
  }
  const std::vector<float> critic = brain.ValuesOf("critic");
  for (int state = 0; state < 4; ++state)
    EXPECT_NEAR(critic[state] + critic[4], std::pow(0.9, 3 - state), 1e-4);
}

}  // namespace
}  // namespace neuromod::brain_file
