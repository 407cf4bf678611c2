#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <map>
#include <set>

#include "common/encodings/encoding.h"
#include "common/models/brains/modulated/circuit.h"
#include "common/models/tasks/t_maze/kernel.h"
#include "tests/support/fixtures.h"
#include "tests/worker/simd_levels.h"

namespace neuromod::t_maze {
namespace {

using test::Must;
using test::Preset;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

constexpr NeuronKind kStandard = NeuronKind::kStandard, kModulatory = NeuronKind::kModulatory;

Network Stored(const std::string& name, const v1::Spec& spec) {
  return test::NetworksIn(test::SourcePath("tests/data/t-maze/" + name + ".json"), spec).at(0);
}

Network Unconnected(const std::vector<NeuronKind>& kinds, int inputs = kInputs) {
  Network network;
  network.inputs = inputs;
  network.outputs = 1;
  network.kinds = kinds;
  network.weights.setZero(network.neurons(), inputs + network.neurons());
  return network;
}

// A network whose output follows one input.
Network Reflex(Input input, float weight) {
  Network network = Unconnected({kStandard});
  network.weights(0, input) = weight;
  return network;
}

Tally TallyOf(const v1::Spec& spec, const Network& network) {
  return LivePlainly(spec.task().t_maze(), modulated::SettingsOf(spec.network()), {&network, 7});
}

TEST(TMaze, StoredNetworksScoreAsAnotherImplementationScoredThem) {
  const struct {
    const char *file, *preset, *condition;
    double mean, sd, tolerance;
  } cases[] = {
      {"single-modulatory", "t-maze-single", "modulatory", 96.32, 3.68, 0.5},
      {"single-plastic", "t-maze-single", "plastic", 92.95, 7.59, 1.1},
      {"single-fixed", "t-maze-single", "fixed", 30.12, 7.11, 1.0},
      {"double-modulatory", "t-maze-double", "modulatory", 191.72, 2.37, 0.3},
      {"double-modulatory", "t-maze-double", "fixed", 19.64, 8.55, 1.2},
      {"double-noisy", "t-maze-double", "modulatory", 186.50, 5.07, 0.7},
      {"double-plastic", "t-maze-double", "plastic", 115.72, 10.16, 1.4},
      {"decision-speed", "decision-speed", "modulatory", 188.54, 6.26, 0.9},
      {"one-step", "decision-speed-one-step", "modulatory", 190.63, 4.50, 0.6},
  };
  for (const auto& c : cases) {
    const v1::Spec spec = Preset(c.preset, {absl::StrCat("network.condition=", c.condition)});
    const v1::TestResult result = test::Evaluate(spec, Stored(c.file, spec), 2000);
    EXPECT_NEAR(result.mean(), c.mean, c.tolerance) << c.file << ", " << c.condition;
    // Rare bad lifetimes make the spread of a sample much less certain than its mean.
    EXPECT_NEAR(result.sd(), c.sd, c.sd / 2) << c.file << ", " << c.condition;
  }
}

TEST(TMaze, GoingStraightCrashesAtTheFirstTurn) {
  const v1::Spec spec = Preset("t-maze-single");
  const Tally tally = TallyOf(spec, Unconnected({kStandard}));
  EXPECT_EQ(tally, (Tally{.crashes = 100, .steps = 100 * 9}));
  EXPECT_DOUBLE_EQ(Score(spec.task().t_maze(), tally), -40);
}

TEST(TMaze, TurningCrashesInTheFirstCorridorAndNotAtHome) {
  EXPECT_EQ(TallyOf(Preset("t-maze-single"), Reflex(kBias, 5)),
            (Tally{.crashes = 100, .steps = 100 * 6}));
}

TEST(TMaze, TheSameTurnOnTheWayBackIsWrongAndKeepsTheReward) {
  const v1::Spec spec = Preset("t-maze-single", {"task.t_maze.move_jitter=0"});
  const Tally tally = TallyOf(spec, Reflex(kTurn, 5));
  EXPECT_EQ(tally, (Tally{.high_rewards = 50,
                          .low_rewards = 50,
                          .wrong_returns = 100,
                          .steps = 100 * 7 * 3,
                          .turns = {200, 200, 200, tally.turns.outputs}}));
  EXPECT_DOUBLE_EQ(Score(spec.task().t_maze(), tally), 50 + 10 - 30);
}

TEST(TMaze, WithoutHomingATrialStopsAtTheEnd) {
  std::vector<std::string> keys = {"task.t_maze.homing=false", "task.t_maze.depth=3"};
  Tally tally = TallyOf(Preset("t-maze-single", keys), Reflex(kTurn, -5));
  EXPECT_EQ(tally.high_rewards + tally.low_rewards, 100);
  EXPECT_EQ(tally.steps, 100 * 9 * 3);
  keys.emplace_back("task.t_maze.one_step=true");
  tally = TallyOf(Preset("t-maze-single", keys), Reflex(kTurn, -5));
  EXPECT_EQ(tally.steps, 100 * (5 + 4 * 3));
}

TEST(TMaze, AnInnerNeuronDelaysTheDecisionByAStep) {
  Network relay = Unconnected({kStandard, kStandard});
  relay.weights(1, kTurn) = relay.weights(0, kInputs + 1) = 5;
  const v1::Spec spec = Preset("t-maze-single");
  EXPECT_EQ(test::Evaluate(spec, relay, 3).measures().at("steps_to_decide"), 2);
  EXPECT_EQ(test::Evaluate(spec, Reflex(kTurn, 5), 3).measures().at("steps_to_decide"), 1);
  EXPECT_EQ(test::Evaluate(spec, Reflex(kBias, 5), 3).measures().count("steps_to_decide"), 0);
  EXPECT_EQ(TallyOf(Preset("t-maze-single", {"task.t_maze.one_step=true"}), relay).crashes, 100);
}

TEST(TMaze, MeasuresHowTheOutputRisesAtATurnAndWhetherItTurnsBothWays) {
  Network relay = Unconnected({kStandard, kStandard});
  relay.weights(1, kTurn) = relay.weights(0, kInputs + 1) = -5;
  const v1::Spec spec = Preset("t-maze-single");
  auto measures = test::Evaluate(spec, relay, 3).measures();
  EXPECT_LT(measures.at("output_after_1"), 0.1);
  EXPECT_NEAR(measures.at("output_after_2"), std::tanh(2.5 * std::tanh(2.5)), 0.01);
  EXPECT_NEAR(measures.at("output_after_3"), measures.at("output_after_2"), 0.01);
  EXPECT_EQ(measures.at("one_way_share"), 1);
  const v1::Spec hurried = Preset("t-maze-single", {"task.t_maze.one_step=true"});
  measures = test::Evaluate(hurried, Reflex(kTurn, -5), 3).measures();
  EXPECT_NEAR(measures.at("output_after_1"), std::tanh(2.5), 0.01);
  EXPECT_EQ(measures.count("output_after_2"), 0);
  EXPECT_EQ(measures.at("one_way_share"), 1);
  // Each turn back undoes one out.
  measures = test::Evaluate(spec, Stored("single-modulatory", spec), 3).measures();
  EXPECT_NEAR(measures.at("one_way_share"), 0.5, 0.02);
}

TEST(TMaze, ALongCorridorHasMorePlacesAndEachCanCrash) {
  std::vector<std::string> keys = {"task.t_maze.corridor_length=4", "task.t_maze.trials=3000"};
  const auto places = [&](const Network& network) {
    return TallyOf(Preset("t-maze-single", keys), network).steps / 3.0 / 3000;
  };
  EXPECT_EQ(places(Unconnected({kStandard})), 1 + 4 + 1);
  EXPECT_EQ(places(Reflex(kBias, 5)), 1 + 1);
  keys.emplace_back("task.t_maze.corridor_jitter=3");
  EXPECT_NEAR(places(Unconnected({kStandard})), 1 + 5.5 + 1, 0.07);
  const v1::TMaze maze = Preset("t-maze-single", keys).task().t_maze();
  Corridors corridors(maze, 1);
  std::set<int> lengths;
  for (int i = 0; i < 100; ++i) lengths.insert(corridors.Next());
  EXPECT_THAT(lengths, ElementsAre(4, 5, 6, 7));
}

TEST(TMaze, TheRewardVisitsEveryEndOnTime) {
  const v1::TMaze maze = Preset("t-maze-double").task().t_maze();
  std::set<int> offsets;
  std::set<std::vector<int>> orders;
  for (int seed = 0; seed < 500; ++seed) {
    HighReward high(maze, seed);
    std::vector<int> ends = {high.end()};
    for (int k = 1; high.next_move() != HighReward::kNever; ++k) {
      offsets.insert(high.next_move() - 50 * k);
      high.Move();
      ends.push_back(high.end());
    }
    ASSERT_THAT(ends, ::testing::UnorderedElementsAre(0, 1, 2, 3));
    orders.insert(ends);
  }
  EXPECT_EQ(orders.size(), 24);
  EXPECT_EQ(offsets.size(), 31);
  EXPECT_EQ(*offsets.begin(), -15);
}

TEST(TMaze, EveryMoveComesLaterAndGoesElsewhere) {
  const v1::TMaze maze = Preset("t-maze-double", {"task.t_maze.move_every=16"}).task().t_maze();
  for (int seed = 0; seed < 100; ++seed) {
    HighReward high(maze, seed);
    for (int move = 0, trial = 0; move < 11; ++move) {
      ASSERT_GT(high.next_move(), trial);
      ASSERT_LT(trial = high.next_move(), 200);
      const int end = high.end();
      high.Move();
      ASSERT_NE(high.end(), end);
    }
    EXPECT_EQ(high.next_move(), HighReward::kNever);
  }
}

TEST(TMaze, TheOptimaAreThePapers) {
  EXPECT_DOUBLE_EQ(Must(MakeTask(Preset("t-maze-single")))->Info().optimum(), 98.8);
  const v1::TaskInfo info = Must(MakeTask(Preset("t-maze-double")))->Info();
  EXPECT_DOUBLE_EQ(info.optimum(), 195.2);
  EXPECT_EQ(info.solved_score(), 180);
  EXPECT_FALSE(Optimum(Preset("t-maze-double", {"task.t_maze.depth=6"}).task().t_maze()));
}

TEST(TMaze, KeysThatDisagreeAreRefused) {
  for (const auto& [setting, key] : {std::pair("move_every=15", "task.t_maze.move_jitter: "),
                                     std::pair("low_reward=2", "task.t_maze.low_reward: ")}) {
    const auto task = MakeTask(Preset("t-maze-single", {absl::StrCat("task.t_maze.", setting)}));
    EXPECT_THAT(std::string(task.status().message()), HasSubstr(key));
  }
}

TEST(TMaze, TheTraceShowsALearnerFollowTheReward) {
  const v1::Spec spec = Preset("t-maze-double");
  const Network network = Stored("double-modulatory", spec);
  const v1::Trace trace = Must(Must(MakeTask(spec))->Trace({&network, 7}));
  const v1::Figure& ends = trace.figures(0);
  EXPECT_THAT(ends.rows(),
              ElementsAre("left-left", "left-right", "right-left", "right-right", "no end"));
  const v1::Series &high = ends.series(0), &visits = ends.series(1);
  int hits = 0;
  for (int i = 0; i < visits.x_size(); ++i) hits += visits.y(i) == high.y(visits.x(i));
  EXPECT_EQ(hits, TallyOf(spec, network).high_rewards);
  EXPECT_GT(hits, 170);
  ASSERT_EQ(trace.figures_size(), 5);
  for (const v1::Series& weight : trace.figures(4).series()) EXPECT_EQ(weight.y_size(), 240);
}

// Stored learners, their mutants and random networks of many sizes, in a random order.
std::vector<Network> MixedNetworks(const v1::Spec& spec, Random& random) {
  std::vector<Network> networks;
  for (const char* name : {"single-modulatory", "single-plastic", "double-modulatory",
                           "double-noisy", "double-plastic", "decision-speed", "one-step"}) {
    for (int copy = 0; copy < 4; ++copy) {
      Network& network = networks.emplace_back(Stored(name, spec));
      if (copy > 1) network.weights.data()[random.Below(network.weights.size())] = 12 - copy * 8;
    }
  }
  for (int i = 0; i < 45; ++i) {
    v1::Spec sized = spec;
    v1::MatrixEncoding& keys = *sized.mutable_genome()->mutable_matrix();
    keys.set_max_neurons(kMaxNeurons);
    keys.set_initial_standard(random.Below(i % 8 == 0 ? 12 : 4));
    keys.set_initial_modulatory(random.Below(i % 8 == 0 ? 12 : 4));
    keys.set_min_weight(random.Uniform(0, 5));
    const auto encoding = Must(MakeEncoding(sized));
    Network& network = networks.emplace_back(Must(encoding->Decode(encoding->Create(random))));
    std::vector<NeuronKind> hidden(network.kinds.begin() + 1, network.kinds.end());
    random.Shuffle(hidden);
    std::ranges::copy(hidden, network.kinds.begin() + 1);
  }
  random.Shuffle(networks);
  return networks;
}

// Returns the total over the lives.
Tally ExpectTwinsAgree(const v1::Spec& spec, const std::vector<Life>& lives) {
  const v1::TMaze& maze = spec.task().t_maze();
  const modulated::Settings settings = modulated::SettingsOf(spec.network());
  std::vector<Tally> plain;
  Tally total;
  for (const Life& life : lives) total += plain.emplace_back(LivePlainly(maze, settings, life));
  std::vector<Tally> untimed = plain;
  for (Tally& tally : untimed) tally.turns = {};
  test::AtEverySimdLevel([&] {
    EXPECT_TRUE(LiveInLanes(maze, settings, lives, true) == plain) << spec.DebugString();
    EXPECT_TRUE(LiveInLanes(maze, settings, lives, false) == untimed);
  });
  return total;
}

TEST(TMazeKernel, AgreesWithItsTwinOverRandomNetworksAndSettings) {
  Random random(1);
  Tally total;
  for (int round = 0; round < 40; ++round) {
    v1::Spec spec = Preset("t-maze-single");
    v1::TMaze& maze = *spec.mutable_task()->mutable_t_maze();
    maze.set_depth(round % 10 == 0 ? 8 : random.Between(1, 3));
    maze.set_homing(random.Chance(0.7));
    maze.set_one_step(random.Chance(0.3));
    maze.set_steps_per_place(random.Chance(0.5) ? 3 : random.Between(1, 5));
    maze.set_trials(random.Between(1, 120));
    maze.set_move_every(random.Between(1, 30));
    maze.set_move_jitter(random.Below(maze.move_every()));
    if (random.Chance(0.3)) maze.set_turn_threshold(random.Uniform());
    if (round % 3 == 0) maze.set_corridor_length(random.Between(1, 3));
    if (round % 4 == 0) maze.set_corridor_jitter(random.Between(1, 3));
    spec.mutable_network()->set_condition(
        static_cast<v1::NetworkSpec::Condition>(std::min(random.Below(6), 2)));
    v1::ModulatedBrain& brain = *spec.mutable_network()->mutable_modulated();
    brain.set_default_modulation(random.Chance(0.5) ? 0 : random.Uniform(-2, 2));
    if (round % 5 == 1) brain.set_presynaptic(v1::ModulatedBrain::LATEST);
    brain.set_knock_out(random.Chance(0.15));
    if (random.Chance(0.3)) brain.set_input_noise(random.Below(3) * 0.1);
    if (random.Chance(0.3)) brain.set_neuron_noise(random.Below(3) * 0.3);
    if (random.Chance(0.3)) brain.set_weight_limit(random.Uniform(1, 30));

    const std::vector<Network> networks = MixedNetworks(spec, random);
    std::vector<Life> lives;
    for (const Network& network : networks) {
      for (int i = random.Below(3); i > 0; --i) lives.push_back({&network, random.Bits()});
    }
    total += ExpectTwinsAgree(spec, lives);
  }
  // The comparison met every rule many times.
  EXPECT_GT(std::min({total.high_rewards, total.low_rewards, total.crashes, total.wrong_returns}),
            1000);
  EXPECT_GT(total.turns.deciding_steps, total.turns.count);
}

TEST(TMazeKernel, AgreesWithItsTwinOnTheLargestNetworkAndOnNone) {
  const v1::Spec spec =
      Preset("t-maze-single", {"task.t_maze.trials=20", "task.t_maze.turn_threshold=0.99",
                               "genome.matrix.max_neurons=128", "genome.matrix.initial_standard=90",
                               "genome.matrix.initial_modulatory=37"});
  const auto encoding = Must(MakeEncoding(spec));
  Random random(2);
  const Network large = Must(encoding->Decode(encoding->Create(random)));
  const Network small = Stored("single-modulatory", spec);
  ExpectTwinsAgree(spec, {{&large, 1ULL << 40}, {&small, 2ULL << 40}, {&large, 3ULL << 40}});
  ExpectTwinsAgree(spec, {});
}

TEST(ModulatedBrain, SquashIsTanhOfHalf) {
  for (int i = -3000; i <= 3000; ++i) {
    const float x = static_cast<float>(i) / 100;
    ASSERT_NEAR(modulated::Squash(x), std::tanh(x / 2), 1e-4);
  }
}

TEST(ModulatedBrain, AStepFollowsTheEquations) {
  for (const auto& [setting, modulation] :
       std::map<std::string, double>{{"network.condition=modulatory", 0.5 + 2 * std::tanh(0.5)},
                                     {"network.modulated.knock_out=true", 0.5},
                                     {"network.condition=plastic", 1},
                                     {"network.condition=fixed", 0}}) {
    const v1::Spec spec = Preset(
        "t-maze-single", {"network.modulated.input_noise=0", "network.modulated.neuron_noise=0",
                          "network.modulated.default_modulation=0.5", setting});
    Network network = Unconnected({kStandard, kModulatory}, 2);
    network.weights << 1.5, 0, 0, 2, 0, 1, 0, 0;
    network.rule = {.a = 0.1, .b = 0.2, .c = -0.3, .d = 0.4, .eta = 0.5};
    modulated::Brain brain(network, modulated::SettingsOf(spec.network()), 1);
    brain.Step(std::vector<float>{0, 1});  // Wakes the modulatory neuron.
    const double before = brain.weight(0, 0), pre = 0.8, post = std::tanh(before * pre / 2);
    brain.Step(std::vector<float>{0.8, 1});
    const double change = 0.5 * (0.1 * pre * post + 0.2 * pre - 0.3 * post + 0.4);
    EXPECT_NEAR(brain.output(0), post, 1e-4) << setting;
    EXPECT_NEAR(brain.weight(0, 0), before + std::tanh(modulation / 2) * change, 1e-4) << setting;
    EXPECT_EQ(brain.weight(0, 1), 0) << "A connection that is absent at birth stays absent";
    for (int step = 0; step < 1000; ++step) brain.Step(std::vector<float>{0.8, 1});
    EXPECT_EQ(brain.weight(0, 0), modulation == 0 ? 1.5 : 10) << setting;
  }
}

TEST(ModulatedBrain, TheRuleTakesWhatWasReadOrTheLatestValues) {
  Network network = Unconnected({kStandard, kStandard}, 1);
  network.weights << 1, 0, 1, 2, 0, 0;  // The input reaches both, and neuron 1 the output.
  network.rule = {.a = 0, .b = 1, .c = 0, .d = 0, .eta = 1};
  const auto after_a_step = [&](const std::string& reading) {
    const v1::Spec spec =
        Preset("t-maze-single", {"network.condition=plastic", "network.modulated.input_noise=0.5",
                                 "network.modulated.presynaptic=" + reading});
    modulated::Brain brain(network, modulated::SettingsOf(spec.network()), uint64_t{77} << 32);
    brain.Step(std::vector<float>{1});
    return brain;
  };
  const modulated::Brain read = after_a_step("read"), latest = after_a_step("latest");
  const double gate = std::tanh(0.5);
  EXPECT_EQ(read.weight(0, 2), 1) << "neuron 1 was silent when it was read";
  EXPECT_GT(std::abs(read.weight(0, 0) - (1 + gate)), 1e-3) << "the input was read with noise";
  EXPECT_NEAR(latest.weight(0, 2), 1 + gate * latest.output(1), 1e-4);
  EXPECT_NEAR(latest.weight(0, 0), 1 + gate, 1e-4);
}

TEST(ModulatedBrain, NoiseIsUniformAndUncorrelatedBetweenNeuronsAndSteps) {
  constexpr int kNeurons = 24, kSteps = 20000;
  const Network network = Unconnected(std::vector(kNeurons, kStandard), 0);
  modulated::Brain brain(network, modulated::SettingsOf(v1::NetworkSpec()), 1);
  Eigen::ArrayXd noise = Eigen::ArrayXd::Zero(2 * kNeurons);  // This step's, then the last's.
  Eigen::MatrixXd products = Eigen::MatrixXd::Zero(2 * kNeurons, 2 * kNeurons);
  for (int step = 0; step < kSteps; ++step) {
    brain.Step(std::vector<float>{});
    for (int i = 0; i < kNeurons; ++i) {
      noise[kNeurons + i] = std::exchange(noise[i], brain.output(i) / 0.01);
      ASSERT_LE(std::abs(noise[i]), 1);
    }
    products += noise.matrix().lazyProduct(noise.matrix().transpose());
  }
  products *= 3.0 / kSteps;  // The variance of a number uniform in +-1 is 1/3.
  products.diagonal().array() -= 1;
  EXPECT_LT(products.cwiseAbs().maxCoeff(), 5 / std::sqrt(kSteps));
}

TEST(ModulatedBrain, ACircuitHasOnlyTheNeuronsThatReachTheOutput) {
  Network network = Unconnected({kStandard, kModulatory, kStandard, kStandard}, 0);
  network.weights(0, 1) = network.weights(1, 3) = network.weights(2, 0) = 1;
  v1::NetworkSpec spec;
  const modulated::Circuit circuit(network, modulated::SettingsOf(spec));
  EXPECT_THAT(absl::MakeSpan(circuit.neurons.data(), circuit.standard + circuit.modulatory),
              ElementsAre(0, 3, 1));
  EXPECT_EQ(circuit.learns, 1);
  spec.set_condition(v1::NetworkSpec::PLASTIC);
  EXPECT_EQ(modulated::Circuit(network, modulated::SettingsOf(spec)).standard, 1);
}

}  // namespace
}  // namespace neuromod::t_maze
