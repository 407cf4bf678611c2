#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <set>

#include "common/encodings/encoding.h"
#include "common/models/tasks/bee/flight.h"
#include "common/models/tasks/bee/kernel.h"
#include "common/network/named.h"
#include "tests/support/fixtures.h"
#include "tests/worker/simd_levels.h"

namespace neuromod::bee {
namespace {

using test::Must;
using test::Preset;
using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::Ge;
using ::testing::HasSubstr;
using ::testing::Le;
using Keys = std::vector<std::string>;

Network PapersNetwork() {
  return test::NetworksIn(test::SourcePath("common/models/presets/bee.json"), Preset("bee"))
      .front();
}

v1::TestResult PapersResult(const Keys& keys) {
  return test::Evaluate(Preset("bee", keys), PapersNetwork(), 2000);
}

// About half of the possible connections, with weights of about `scale`.
Network RandomNetwork(int neurons, float scale, Random& random) {
  Network network = BareNetwork(InterfaceOf(Preset("bee")));
  const auto draw = [&] { return static_cast<float>(random.Uniform(-1, 1)); };
  while (network.neurons() < neurons) {
    network.kinds.push_back(random.Chance(0.4) ? NeuronKind::kModulatory : NeuronKind::kStandard);
  }
  network.weights.resize(neurons, kInputs + neurons);
  for (float& weight : network.weights.reshaped()) weight = random.Chance(0.5) ? scale * draw() : 0;
  network.rule = {draw(), draw(), draw(), draw(), scale * draw() / 20};
  network.parameters = {random.Uniform(0, 10), random.Uniform(0, 5)};
  return network;
}

void ExpectTwinsAgree(const Keys& keys, const std::vector<Network>& networks) {
  SCOPED_TRACE(::testing::PrintToString(keys));
  const World world(Preset("bee", keys));
  std::vector<Life> lives;
  std::vector<Tallies> expected;
  int64_t steps = 0;
  for (const Network& network : networks) {
    lives.push_back({&network, StreamSeed(1, Stream::kTest, 0, lives.size())});
    expected.push_back(LivePlainly(world, lives.back(), {[&](const Moment&) { ++steps; }, {}}));
  }
  test::AtEverySimdLevel([&] {
    const Harvest harvest = LiveInLanes(world, lives, true);
    EXPECT_TRUE(harvest.tallies == expected);
    EXPECT_EQ(harvest.steps, steps);
  });
}

TEST(Figure7, LearnsWhichFlowerPays) {
  const v1::TestResult result = PapersResult({});
  EXPECT_THAT(result.mean(), AllOf(Ge(234), Le(246)));
  EXPECT_NEAR(result.measures().at("nectar"), result.mean(), 1e-9);
  EXPECT_NEAR(result.measures().at("better_in_scenario_1"), 94, 2);
  EXPECT_NEAR(result.measures().at("better_in_scenario_2"), 92, 2);
  EXPECT_NEAR(result.measures().at("better_in_scenario_3"), 63, 2);
  EXPECT_EQ(result.measures().count("better_in_scenario_4"), 0);
}

TEST(Figure7, HasTheModulationThatItsWeightsGiveAtEachSight) {
  const auto logistic = [](double sum) { return 1 / (1 + std::exp(-3 * (sum - 1))); };
  const auto measures = PapersResult({}).measures();
  EXPECT_NEAR(measures.at("modulation_over_grey"), logistic(-0.37), 1e-4);
  EXPECT_THAT(measures.at("modulation_over_flowers"), AllOf(Ge(0.1), Le(logistic(0.6))));
  EXPECT_THAT(measures.at("modulation_on_flower"),
              AllOf(Ge(logistic(2.55 - 0.3 * 1.6)), Le(logistic(2.55))));
}

TEST(Figure7, FallsToChanceWithoutModulation) {
  const double fixed = PapersResult({"network.condition=fixed"}).mean();
  EXPECT_THAT(fixed, AllOf(Ge(186), Le(194)));
  EXPECT_EQ(PapersResult({"network.forager.knock_out=true"}).mean(), fixed);
  const double plastic = PapersResult({"network.condition=plastic"}).mean();
  EXPECT_LE(plastic, 194);
  EXPECT_NE(plastic, fixed);
}

TEST(Figure7, LearnsAScenarioThatItNeverMet) {
  const v1::TestResult result = PapersResult({"task.bee.scenario=4"});
  EXPECT_GE(result.mean(), 132);
  EXPECT_GT(result.measures().at("better_in_scenario_4"), 150);
  EXPECT_EQ(result.measures().count("better_in_scenario_1"), 0);
}

TEST(BeeKernel, AgreesWithItsTwinOnNetworksOfMixedSizes) {
  Random random(1);
  std::vector<Network> networks = {PapersNetwork()};
  for (int i = 0; i < 40; ++i) networks.push_back(RandomNetwork(1 + i % 7, 1 + i % 3, random));
  for (const char* key :
       {"network.condition=modulatory", "network.condition=plastic", "network.condition=fixed",
        "network.forager.knock_out=true", "network.forager.weight_limit=0.5", "task.bee.rays=5",
        "task.bee.step_limit=25", "task.bee.step_limit=1", "task.bee.field_size=2",
        "task.bee.scenario=4", "task.bee.eye_angle=90", "task.bee.speed=100",
        "network.forager.printed_signs=true", "network.forager.printed_timing=true"}) {
    ExpectTwinsAgree({"task.bee.flights=30", "task.bee.jitter=2", key}, networks);
  }
}

TEST(BeeKernel, AgreesWithItsTwinOverWholeLifetimes) {
  const auto encoding = Must(MakeEncoding(Preset("bee")));
  Random random(2);
  std::vector<Network> networks(4, PapersNetwork());
  while (networks.size() < 36) networks.push_back(Must(encoding->Decode(encoding->Create(random))));
  ExpectTwinsAgree({}, networks);
}

TEST(BeeKernel, AgreesWithItsTwinOnTheLargestNetworksAndNumbers) {
  Random random(3);
  std::vector<Network> networks = {RandomNetwork(kMaxNeurons, 0.3F, random),
                                   RandomNetwork(40, 0.5F, random), RandomNetwork(6, 1e6F, random)};
  networks.back().rule = {1e6F, -1e6F, 1e6F, -1e6F, 1e6F};
  networks.back().parameters = {1000, -1000};
  ExpectTwinsAgree({"task.bee.flights=6", "task.bee.jitter=0", "network.forager.weight_limit=1e6",
                    "task.bee.rays=64", "task.bee.field_size=1000"},
                   networks);
}

TEST(Forager, OneStepFollowsTheEquations) {
  const Network network = PapersNetwork();
  forager::Brain brain(forager::Settings(Preset("bee").network()), network);
  // A landing on a blue flower with 0.6 of nectar.
  const double sum = 0.175 - 14.66 * 0.6 + 9.56, post = std::tanh(1.5 * sum);
  const double modulation = 1 / (1 + std::exp(-3 * (0.6 - 0.3 * 0.6 + 1.95 - 1)));
  EXPECT_NEAR(brain.Step({0, 1, 0, 0, 0, 0, 0.6F, 1, 1}), 3 * sum, 1e-4);
  EXPECT_NEAR(brain.modulation(), modulation, 1e-5);
  EXPECT_NEAR(brain.weights()(0, 1), 0.175 + modulation * 0.79 * (-0.79 * post - 0.038), 2e-4);
  EXPECT_NEAR(brain.weights()(0, 2), 0.3 + modulation * 0.79 * -0.038, 1e-5);
  EXPECT_EQ(brain.weights()(0, 8), 0) << "a connection that does not exist never grows";
  EXPECT_EQ(brain.weights().row(1), network.weights.row(1));
}

TEST(Forager, ThePrintedFormulasHaveNoMinusSignAndLagByAStep) {
  const Network network = PapersNetwork();
  const v1::Spec spec =
      Preset("bee", {"network.forager.printed_signs=true", "network.forager.printed_timing=true",
                     "network.forager.modulatory_threshold=0.33333333"});
  forager::Brain brain(forager::Settings(spec.network()), network);
  EXPECT_NEAR(brain.Step({0, 1, 0, 0, 0, 0, 0, 0, 1}), 3 * 0.175, 1e-6);
  EXPECT_EQ(brain.weights(), network.weights) << "no step came before the first";
  brain.Step({0, 0, 1, 0, 0, 0, 0, 0, 1});
  const double post = 2 / (1 + std::exp(3 * 0.175)) - 1,
               modulation = 1 / (1 + std::exp(3 * 0.6 - 1));
  EXPECT_NEAR(brain.modulation(), modulation, 1e-5);
  EXPECT_NEAR(brain.weights()(0, 2), 0.3 + modulation * 0.79 * (-0.79 * post - 0.038), 2e-4);
}

TEST(Forager, FastExpIsGoodToOnePartIn100000) {
  for (int i = -2700; i <= 2700; ++i) {
    const float x = static_cast<float>(i) / 100;
    ASSERT_NEAR(forager::FastExp(x) / std::exp(x), 1, 1e-5) << x;
  }
}

TEST(BeeWorld, KnowsChanceTheOptimumAndTheBar) {
  const v1::TaskInfo info = Must(MakeTask(Preset("bee")))->Info();
  EXPECT_EQ(info.optimum(), 270);
  EXPECT_EQ(info.solved_score(), 210);
  EXPECT_NEAR(World(Preset("bee")).ExpectedNectar(0.5), 190, 1e-9);
  EXPECT_NEAR(World(Preset("bee", {"task.bee.scenario=4"})).ExpectedNectar(0.5), 120, 1e-9);
}

TEST(BeeWorld, ColoursSwapWithinEachScenarioAndHalfTheTimeBetween) {
  const World world(Preset("bee"));
  std::array<int, kPhases - 1> swaps = {};
  std::set<int> shifts;
  for (int seed = 0; seed < 2000; ++seed) {
    const auto phases = Season(world, seed).phases;
    for (int i = 0; i + 1 < kPhases; ++i) {
      swaps[i] += phases[i].blue_is_better != phases[i + 1].blue_is_better;
      shifts.insert(phases[i].end - 50 * (i + 1));
    }
    EXPECT_EQ(phases.back().end, 300);
  }
  const auto half = AllOf(Ge(920), Le(1080));
  EXPECT_THAT(swaps, ElementsAre(2000, half, 2000, half, 2000));
  EXPECT_EQ(shifts.size(), 31);
  EXPECT_EQ(*shifts.begin(), -15);
}

// If flowers are independent, the 512 patterns of a 3 x 3 block are equally likely in every field.
// Pearson's statistic then has mean 511, and a field's count of blue flowers has variance 900.
TEST(BeeWorld, FlowersAreIndependentCoinTosses) {
  constexpr int kFields = 400;
  const World world(Preset("bee"));
  double pearson = 0, variance = 0;
  for (int seed = 0; seed < kFields; ++seed) {
    const uint32_t field = Season(world, seed).field;
    std::array<int, 512> counts = {};
    int blue = 0;
    for (int block = 0; block < 400; ++block) {
      int pattern = 0;
      for (int i = 0; i < 9; ++i) {
        const int x = block % 20 * 3 + i % 3, y = block / 20 * 3 + i / 3;
        const Colour colour = ColourAt(world, field, x + 0.01F, y + 0.99F);
        ASSERT_EQ(ColourAt(world, field, x + 0.99F, y + 0.01F), colour);
        pattern = 2 * pattern + (colour == Colour::kBlue);
        blue += pattern & 1;
      }
      ++counts[pattern];
    }
    for (const int count : counts) pearson += std::pow(count - 400.0 / 512, 2) / (400.0 / 512);
    variance += std::pow(blue - 1800, 2);
  }
  EXPECT_NEAR(pearson / kFields, 511, 8);
  EXPECT_NEAR(variance / kFields, 900, 250);
}

TEST(BeeWorld, HeadingsAreUniformAndPointDown) {
  const World world(Preset("bee"));
  constexpr int kDraws = 64000;
  constexpr double kPi = std::numbers::pi;
  std::array<int, 32> counts = {};
  uint32_t noise = 1;
  for (int i = 0; i < kDraws; ++i) {
    const Heading heading = DrawLuck(world, noise).start.heading;
    ASSERT_NEAR(std::hypot(heading.sin_dive, heading.cos_dive), 1, 1e-5);
    ASSERT_NEAR(std::hypot(heading.sin_azimuth, heading.cos_azimuth), 1, 1e-5);
    const double dive = std::atan2(heading.sin_dive, heading.cos_dive) / (kPi / 2);
    const double azimuth = std::atan2(heading.sin_azimuth, heading.cos_azimuth) / (2 * kPi) + 0.5;
    ASSERT_GE(dive, 0);
    ++counts[static_cast<int>(4 * dive) % 4 * 8 + static_cast<int>(8 * azimuth) % 8];
  }
  for (const int count : counts) EXPECT_NEAR(count, kDraws / 32.0, 180);
}

TEST(BeeEye, SeesTheFlowerBelowTheSkyAheadAndGreyOutside) {
  const World world(Preset("bee"));
  const Heading down = {1, 0, 0, 1}, level = {0, 1, 0, 1};
  const View below = Look(world, 5, {10.5F, 20.5F, 4, down});
  EXPECT_EQ(ColourAt(world, 5, 10.5F, 20.5F) == Colour::kBlue ? below.blue : below.yellow, 1);
  EXPECT_EQ(Look(world, 5, {-1, 20, 8, down}).grey, 1);
  EXPECT_NEAR(Look(world, 5, {60, 20, 8, down}).grey, 0.5, 0.07);
  EXPECT_NEAR(Look(world, 5, {1, 30, 0.05F, level}).grey, 0.5, 0.07);
  // From 1 m at 45 degrees, the eye meets the ground 1 m ahead.
  const float half = std::sqrt(0.5F);
  for (int y = 1; y < 20; ++y) {
    const View ahead = Look(world, 5, {7.5F, y - 0.5F, 1, {half, half, 1, 0}});
    EXPECT_EQ(ColourAt(world, 5, 7.5F, y + 0.5F) == Colour::kBlue ? ahead.blue : ahead.yellow, 1);
  }
}

TEST(BeeTask, AFlightEndsAtTheStepLimit) {
  const Network network = PapersNetwork();
  const v1::Spec spec = Preset("bee", {"task.bee.step_limit=10"});
  const v1::TestResult result = test::Evaluate(spec, network, 3);
  EXPECT_EQ(result.mean(), 0);
  EXPECT_EQ(result.measures().at("flights_lost"), 300);
  EXPECT_EQ(Must(Must(MakeTask(spec))->Live(test::TestLives(network, 3), false)).steps, 9000);
}

TEST(BeeTask, RefusesKeysThatDisagree) {
  EXPECT_THAT(std::string(MakeTask(Preset("bee", {"task.bee.jitter=25"})).status().message()),
              AllOf(HasSubstr("task.bee.jitter: "), HasSubstr("at most 24")));
  EXPECT_THAT(std::string(MakeTask(Preset("bee", {"task.bee.min_height=10"})).status().message()),
              HasSubstr("task.bee.max_height: "));
}

TEST(BeeTrace, ShowsEachChoiceBesideTheBetterColour) {
  const Network network = PapersNetwork();
  const auto task = Must(MakeTask(Preset("bee")));
  const Life life = test::TestLives(network, 1).front();
  const v1::Trace trace = Must(task->Trace(life));
  EXPECT_EQ(trace.score_parts_size(), 300);
  const v1::Figure& choices = trace.figures(0);
  ASSERT_EQ(choices.kind(), v1::Figure::EVENTS);
  int flights = 0, right = 0;
  for (const v1::Series& series : {choices.series(1), choices.series(2)}) {
    for (int i = 0; i < series.y_size(); ++i, ++flights) {
      const std::string& better = choices.rows(choices.series(0).y(series.x(i)));
      right += choices.rows(series.y(i)) == "on " + better.substr(0, better.find(' '));
    }
  }
  const std::vector<double> measures = Must(task->Live({life}, true)).measures;
  EXPECT_EQ(flights, 300);
  EXPECT_EQ(right, measures[1] + measures[2] + measures[3]);
  const v1::Series& heights = trace.figures(4).series(0);
  EXPECT_THAT(heights.y(0), AllOf(Ge(8), Le(9)));
  EXPECT_EQ(heights.y(heights.y_size() - 1), 0);
}

TEST(BeeTrace, StaysUnderAMegabyte) {
  Network network = PapersNetwork();
  network.weights.row(0).setConstant(0.1F);
  const auto task = Must(MakeTask(Preset("bee", {"task.bee.flights=30000", "task.bee.speed=9"})));
  EXPECT_LT(Must(task->Trace(test::TestLives(network, 1).front())).ByteSizeLong(), 1'000'000);
}

}  // namespace
}  // namespace neuromod::bee
