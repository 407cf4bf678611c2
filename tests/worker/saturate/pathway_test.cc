#include <numeric>

#include "common/models/brains/saturate/layer.h"
#include "tests/worker/saturate/rows.h"

namespace neuromod::test {
namespace {

constexpr char kLowNoise[] = "network.saturate.noise_scale=0.2";  // eps = 0.02
constexpr char kFullNoise[] = "network.saturate.noise_scale=1";

template <typename Real>
void CheckFiveStepsByHand(double tolerance) {
  Random random(1);
  saturate::Layer<Real> layer({.lambda = 7, .rate = 1}, 1, 1, random);
  layer.pathway(0, 0).excitatory = 7;
  layer.pathway(0, 0).inhibitory = 0;
  for (int step = 0; step < 5; ++step) {
    layer.Activate({1});
    layer.Learn(-1);
  }
  EXPECT_NEAR(layer.output(0).activity, -0.478866, tolerance);
  EXPECT_NEAR(layer.pathway(0, 0).excitatory, 3.718110, tolerance);
  EXPECT_NEAR(layer.pathway(0, 0).inhibitory, 3.281890, tolerance);
}

TEST(Rule, FollowsAnExampleWorkedByHand) {
  CheckFiveStepsByHand<double>(1e-6);
  CheckFiveStepsByHand<float>(5e-4);
}

TEST(Rule, ReadsEachParameterByItsName) {
  const v1::Spec spec = Preset("arena", {"network.saturate.noise_scale=0.5"});
  const saturate::Parameters p = saturate::Controls(spec).Apply(NetworkFrom(
      R"({"parameters": {"lambda": 1, "rate": 2, "eps_in": 6, "eps_out": 8, "eps_w": 10}})", spec));
  EXPECT_THAT((std::vector{p.lambda, p.rate, p.eps_in, p.eps_out, p.eps_w}),
              testing::ElementsAre(1, 2, 3, 4, 5));
}

// E's and I's noise come from one draw, and the input's from the draw before it.
TEST(Rule, ItsThreeNoisesOnAPathwayAreUncorrelated) {
  Random random(1);
  saturate::Layer<double> layer({.lambda = 10, .eps_in = 1, .eps_w = 1}, 1, 1, random);
  constexpr int kDraws = 100000;
  Eigen::Matrix3d moments = Eigen::Matrix3d::Zero();
  for (int draw = 0; draw < kDraws; ++draw) {
    auto& pathway = layer.pathway(0, 0);
    pathway.excitatory = pathway.inhibitory = 5;
    layer.Activate({0});
    layer.Learn(0);
    const Eigen::Vector3d noise(pathway.signal, pathway.excitatory - 5, pathway.inhibitory - 5);
    moments += noise * noise.transpose() / kDraws;
  }
  EXPECT_LT((moments - Eigen::Matrix3d::Identity() / 3).cwiseAbs().maxCoeff(), 0.005);
}

TEST(Pathway, SaturatesToARandomSignAndReturnsToNeutral) {
  const Row row = [](const Measures& m) {
    return m.at("saturated") >= 0.99 && m.at("neutral") >= 0.99 && Within(m.at("flip"), 0.45, 0.55);
  };
  ExpectRow("pathway", {}, row, {kNoModulation, kNoNoise});
}

TEST(Pathway, ALargeLambdaResistsShortNegativeBursts) {
  const std::string large = "parameters.lambda=50", small = "parameters.lambda=7";
  ExpectRow("pathway", {large}, [](const Measures& m) { return Within(m.at("fall"), 23, 27); },
            {small});
  ExpectRow("pathway", {large, "task.pathway.negative_steps=20"},
            [](const Measures& m) { return m.at("flip") <= 0.01; }, {small});
}

TEST(Noise, WithNoneStatesAlternate) {
  ExpectRow("pathway-noise", {kNoNoise}, [](const Measures& m) { return m.at("alternating") == 1; },
            {kFullNoise});
}

TEST(Noise, WithALittleAlternationPredominates) {
  const Row row = [](const Measures& m) { return Within(m.at("alternating"), 0.45, 0.65); };
  ExpectRow("pathway-noise", {kLowNoise}, row, {kNoNoise, kFullNoise});
}

TEST(Noise, WithMoreAllTuplesComeEquallyOften) {
  ExpectRow("pathway-noise", {}, [](const Measures& m) { return m.at("entropy") >= 4.95; },
            {kNoNoise});
}

TEST(FiveOutputs, WithNoNoiseHaveTwoComplementaryStates) {
  const Row row = [](const Measures& m) { return m.at("states") == 2 && m.at("locked") == 1; };
  ExpectRow("pathway-outputs", {kNoNoise}, row, {kFullNoise});
}

TEST(FiveOutputs, WithALittleNoiseOftenSwitchTogether) {
  const Row row = [](const Measures& m) { return Within(m.at("locked"), 0.35, 0.6); };
  ExpectRow("pathway-outputs", {kLowNoise}, row, {kFullNoise});
}

TEST(FiveOutputs, WithMoreNoiseTakeARandomStateEachCycle) {
  const Row row = [](const Measures& m) { return m.at("states") >= 30 && m.at("locked") <= 0.1; };
  ExpectRow("pathway-outputs", {}, row, {kNoNoise});
}

TEST(Spiking, FiresFastNotAtAllOrSparsely) {
  const Row row = [](const Measures& m) {
    return m.at("saturated") >= 0.95 && m.at("flip") >= 0.3 &&
           std::abs(m.at("spikes_excited") - 0.334) <= 0.02 && m.at("spikes_inhibited") <= 0.02 &&
           std::abs(m.at("spikes_negative") - 0.091) <= 0.02;
  };
  ExpectRow("pathway-spiking", {}, row, {kNoModulation, kNoNoise});
}

TEST(Spiking, ALargeLambdaReconfiguresLater) {
  const Row row = [](const Measures& m) {
    return m.at("fall_excited") >= 70 && m.at("fall_inhibited") >= 200;
  };
  ExpectRow("pathway-spiking", {"parameters.lambda=50"}, row, {"parameters.lambda=10"});
}

TEST(Pathway, EvolutionLivesFitnessCyclesAndTheTestLivesCycles) {
  const v1::Spec spec = Preset("pathway", {"task.pathway.fitness_cycles=10"});
  const Network network = BareNetwork(InterfaceOf(spec));
  const auto task = Must(MakeTask(spec));
  EXPECT_EQ(Must(task->Live({{.network = &network, .purpose = v1::FITNESS}}, false)).steps, 800);
  EXPECT_EQ(Must(task->Live({{.network = &network, .purpose = v1::TEST}}, false)).steps, 8000);
}

TEST(Pathway, ANoiseTraceOpensWithTheHistogramOfTuples) {
  const v1::Series bars = TraceOf("pathway-noise", {kNoNoise}).figures(0).series(0);
  ASSERT_EQ(bars.y_size(), 32);
  EXPECT_EQ(bars.y(0b01010), 1000);
  EXPECT_EQ(bars.y(0b10101), 1000);
  EXPECT_EQ(std::accumulate(bars.y().begin(), bars.y().end(), 0.0), 2000);
}

TEST(Pathway, RefusesKeysThatDoNotAgree) {
  using testing::StartsWith;
  EXPECT_THAT(Refusal("pathway-outputs", {"task.pathway.outputs=1"}),
              StartsWith("task.pathway.outputs: the states score"));
  EXPECT_THAT(Refusal("pathway-noise", {"task.pathway.fitness_cycles=4"}),
              StartsWith("task.pathway.fitness_cycles: the entropy score"));
  EXPECT_THAT(Refusal("pathway-spiking", {"task.pathway.cycles=1000000"}),
              StartsWith("task.pathway.cycles: a lifetime of 1000000000 steps"));
}

}  // namespace
}  // namespace neuromod::test
