#include <gmock/gmock.h>
#include <google/protobuf/util/message_differencer.h>
#include <gtest/gtest.h>

#include "common/encodings/encoding.h"
#include "common/network/named.h"
#include "common/spec/load.h"
#include "common/spec/presets.h"
#include "common/spec/resolve.h"
#include "common/text/bind.h"
#include "common/text/json.h"
#include "tests/support/fixtures.h"
#include "tests/support/scratch.h"

namespace neuromod {
namespace {

using google::protobuf::util::MessageDifferencer;
using test::Must;
using testing::HasSubstr;

void ExpectRanges(const google::protobuf::Descriptor& type) {
  for (int i = 0; i < type.field_count(); ++i) {
    const auto& field = *type.field(i);
    if (field.is_map()) continue;
    if (field.message_type() != nullptr) ExpectRanges(*field.message_type());
    if (field.cpp_type() > google::protobuf::FieldDescriptor::CPPTYPE_FLOAT) continue;
    EXPECT_TRUE(field.options().HasExtension(v1::range)) << field.full_name();
  }
}

TEST(Spec, EveryNumberHasARange) { ExpectRanges(*v1::Spec::descriptor()); }

TEST(Spec, EveryPresetSurvivesBeingStored) {
  ASSERT_FALSE(Presets().empty());
  for (const Preset& preset : Presets()) {
    const v1::Spec spec = test::Preset(preset.name);
    EXPECT_EQ(spec.name(), preset.name);
    v1::Spec read;
    Must(BindJson(Dump(ToJson(spec)), "stored", read));
    Must(Resolve(read));
    EXPECT_TRUE(MessageDifferencer::Equals(spec, read)) << preset.name;
  }
}

TEST(Spec, LaterLayersWin) {
  const test::Scratch scratch;
  const std::string file = scratch.Write(
      "mine.toml",
      "Preset = 'T-Maze-Double'\nseed = 5\n[Evolution]\nPOPULATION = 1e2\ngenerations = 7\n");
  const v1::Spec spec =
      test::Preset(file, {"evolution.generations=9", "network.condition=Plastic"});
  EXPECT_EQ(spec.name(), "mine");
  EXPECT_EQ(spec.task().t_maze().depth(), 2);
  EXPECT_EQ(spec.seed(), 5);
  EXPECT_EQ(spec.evolution().population(), 100);
  EXPECT_EQ(spec.evolution().generations(), 9);
  EXPECT_EQ(spec.network().condition(), v1::NetworkSpec::PLASTIC);
}

TEST(Spec, OneKeySwitchesASection) {
  const v1::Spec spec = test::Preset("bee", {"evolution.selection=tournament", "name=007"});
  EXPECT_FALSE(spec.evolution().has_truncation());
  EXPECT_EQ(spec.evolution().tournament().segment(), 5);
  EXPECT_EQ(spec.name(), "007");
}

TEST(Spec, ErrorsNameTheFileTheLineTheKeyAndTheCause) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"[evolution]\npopulaton = 5",
       ":3: evolution.populaton: unknown key; did you mean 'population'?"},
      {"population = 5", ":2: population: unknown key here; did you mean 'evolution.population'?"},
      {"seed = 'one'", ":2: seed: expected a whole number, found the text 'one'"},
      {"seed = 1.5", ":2: seed: expected a whole number, found 1.5"},
      {"seed = 1\nSeed = 2", ":3: Seed: is given twice"},
      {"repeats = 4294967297",
       ":2: repeats: 4294967297 is out of range: it must be from 1 to 10000"},
      {"evolution.crossover = nan", ":2: evolution.crossover: must be a finite number"},
      {"network.condition = 'plastik'", ":2: network.condition: unknown value 'plastik'; did you"},
      {"network.brain = 'saturate'", ":2: network.brain: 'saturate' does not fit task t_maze"},
      {"genome.encoding = 'vector'", ":2: genome.encoding: does not fit the modulated brain"},
      {"[task.bee]", ":2: task.bee: there can be only one, and task.t_maze is already set"},
      {"parameters.rate = 1", ":2: parameters.rate: not a parameter of task t_maze"},
      {"[evolution]\npopulation = 1000000\nlifetimes = 11", ":4: evolution.lifetimes: times the"},
      {"[sweep]\nseed = []", ":3: sweep.seed: the list is empty"},
      {"repeats = 6000\nsweep.seed = [1, 2]", ":3: sweep: makes 12000 runs, past the limit"},
      {"#" + std::string(300000, 'x'), ": larger than the limit of 256 KiB"}};
  const test::Scratch scratch;
  for (const auto& [toml, message] : cases) {
    const std::string file = scratch.Write("a.toml", "preset = 't-maze-single'\n" + toml);
    const absl::Status status = LoadStudy(file).status();
    EXPECT_TRUE(absl::IsInvalidArgument(status)) << message;
    EXPECT_THAT(std::string(status.message()), testing::StartsWith(file + message));
  }
}

TEST(Spec, ASweepCrossesItsKeys) {
  const auto arms = Must(LoadStudy("t-maze-single", {"sweep.network.condition=fixed,plastic",
                                                     "sweep.task.t_maze.depth=[1, 2, 3]"}));
  ASSERT_EQ(arms.size(), 6);
  EXPECT_EQ(arms[4].label, "network.condition=plastic, task.t_maze.depth=2");
  EXPECT_EQ(arms[4].spec.task().t_maze().depth(), 2);
  EXPECT_EQ(arms[4].spec.network().condition(), v1::NetworkSpec::PLASTIC);
}

TEST(Parameter, SpreadsAGeneOverItsRange) {
  Parameter parameter;
  parameter.min = 1;
  parameter.max = 100;
  EXPECT_EQ(parameter.FromGene(0.5), 50.5);
  parameter.log = true;
  EXPECT_NEAR(parameter.FromGene(0.5), 10, 1e-12);
  EXPECT_NEAR(parameter.ToGene(10), 0.5, 1e-12);
  parameter.whole = true;
  EXPECT_EQ(parameter.FromGene(0.25), 3);
}

TEST(VectorGenome, StaysInRangeAndLeavesPinnedParametersAlone) {
  const v1::Spec spec =
      test::Preset("arena", {"parameters.rate=2", "parameters.lambda={min=3, max=4}"});
  const Interface interface = InterfaceOf(spec);
  const auto encoding = Must(MakeEncoding(spec));
  Random random(4);
  Genome genome = encoding->Create(random);
  std::set<double> lambdas;
  for (int i = 0; i < 1000; ++i) {
    genome = encoding->Breed(genome, nullptr, true, random);
    const Network network = Must(encoding->Decode(genome));
    ASSERT_EQ(network.parameters[interface.IndexOf("rate")], 2);
    lambdas.insert(network.parameters[interface.IndexOf("lambda")]);
  }
  EXPECT_EQ(*lambdas.begin(), 3);
  EXPECT_EQ(*lambdas.rbegin(), 4);
  EXPECT_FALSE(encoding->Decode("not a genome").ok());
}

TEST(NetworkFile, PlacesNamesInAnyOrderAndCase) {
  const Network network = test::NetworkFrom(
      R"({"inputs": ["Reward", "turn"], "Outputs": ["act"],
          "neurons": [{"name": "m", "kind": "MODULATORY"}, {"name": "act"}],
          "connections": [{"from": "reward", "to": "M", "weight": 2},
                          {"from": "m", "to": "act", "weight": -1.5}]})",
      test::Preset("t-maze-single"));
  EXPECT_EQ(network.kinds, (std::vector{NeuronKind::kStandard, NeuronKind::kModulatory}));
  EXPECT_EQ(network.weights(1, 4), 2);
  EXPECT_EQ(network.weights(0, 6), -1.5);
  EXPECT_EQ(network.weights.cwiseAbs().sum(), 3.5);
}

TEST(NetworkFile, ErrorsNameTheLineAndTheKey) {
  const std::string head =
      R"({"inputs": ["turn"], "outputs": ["out"], "neurons": [{"name": "out"}],)"
      "\n\"connections\": [";
  const std::vector<std::pair<std::string, std::string>> cases = {
      {R"({"from": "n7", "to": "out", "weight": 1})",
       "f:2: connections[0].from: there is no neuron or input 'n7'"},
      {R"({"from": "out", "to": "turn", "weight": 1})",
       "f:2: connections[0].to: 'turn' is an input"},
      {R"({"from": "out", "to": "out"})", "f:2: connections[0].weight: is missing"},
      {R"({"from": "out", "to": "out", "weight": 1e30})",
       "f:2: connections[0].weight: 1e+30 is out"},
      {R"({"from": "out", "to": "out", "weight": 1}, {"from": "out", "to": "out", "weight": 2})",
       "f:2: connections[1]: 'out' is connected to 'out' twice"}};
  const Interface interface = InterfaceOf(test::Preset("t-maze-single"));
  for (const auto& [connections, message] : cases) {
    EXPECT_THAT(
        ParseNetworks(absl::StrCat(head, connections, "]}"), "f", interface).status().message(),
        HasSubstr(message));
  }
}

}  // namespace
}  // namespace neuromod
