#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "absl/strings/match.h"
#include "client/analysis/quantities.h"
#include "client/analysis/structure.h"
#include "client/analysis/variants.h"
#include "common/encodings/encoding.h"
#include "common/network/named.h"
#include "tests/support/fixtures.h"

namespace neuromod::test {
namespace {

// turn reaches the output through `inner`, and reward only through `gate`. `idle` reaches nothing.
v1::Network Wired() {
  constexpr char kText[] = R"({"inputs": ["turn", "reward", "home"], "outputs": ["out"],
    "neurons": [{"name": "out"}, {"name": "inner"}, {"name": "idle"},
                {"name": "gate", "kind": "modulatory"}],
    "connections": [{"from": "turn", "to": "inner", "weight": 1},
                    {"from": "inner", "to": "out", "weight": 1},
                    {"from": "reward", "to": "gate", "weight": 1},
                    {"from": "gate", "to": "out", "weight": 1},
                    {"from": "home", "to": "idle", "weight": 1},
                    {"from": "out", "to": "idle", "weight": 1}]})";
  return Must(ParseNetworks(kText, "wired", InterfaceOf(Preset("t-maze-single"))))[0];
}

TEST(Structure, CountsWhatCanReachTheOutput) {
  const std::map<std::string, double> expected = {
      {"neurons", 4},          {"connections", 6},        {"working_neurons", 3},
      {"working_standard", 2}, {"working_modulatory", 1}, {"working_connections", 4},
      {"uses_turn", 1},        {"uses_reward", 1},        {"uses_home", 0},
      {"uses_bias", 0},        {"uses_maze_end", 0},      {"path_from_turn", 2}};
  auto quantities = StructureOf(Wired(), Preset("t-maze-single"));
  std::erase_if(quantities,
                [](const auto& entry) { return absl::StrContains(entry.first, "ed_by_"); });
  EXPECT_EQ(quantities, expected);
}

TEST(Structure, AnInputExcitesOrInhibitsIfAllItsWorkingConnectionsDo) {
  const auto with = [](const std::string& to, float weight) {
    v1::Network network = Wired();
    v1::Network::Connection& link = *network.add_connections();
    link.set_from("reward");
    link.set_to(to);
    link.set_weight(weight);
    network.mutable_connections(0)->set_weight(-1);
    return StructureOf(network, Preset("t-maze-single"));
  };
  EXPECT_EQ(ValueOf("excited_by_reward&inhibited_by_turn", with("out", 1)), 1);
  EXPECT_EQ(ValueOf("excited_by_reward&inhibited_by_turn", with("idle", -1)), 1);
  for (const char* name :
       {"excited_by_reward", "inhibited_by_reward", "excited_by_turn", "excited_by_home"}) {
    EXPECT_EQ(with("out", -1).at(name), 0) << name;
  }
}

TEST(Quantities, MayBeComparedWithANumberAndJoined) {
  const Quantities known = {{"score", 7}, {"half", 0.5}, {"a>b", 3}};
  EXPECT_EQ(ValueOf("score>6.5", known), 1);
  EXPECT_EQ(ValueOf("score>7", known), 0);
  EXPECT_EQ(ValueOf("score>-1&half", known), 0.5);
  EXPECT_EQ(ValueOf("a>b", known), 3) << "a task may give a measure any name";
  for (const char* unknown : {"scor", "score>", "score>x", "score>9&scor", "score&", ""}) {
    EXPECT_EQ(ValueOf(unknown, known), std::nullopt) << unknown;
  }
}

TEST(Structure, ModulatoryNeuronsDoNoWorkWhereTheyHaveNoEffect) {
  for (const char* setting : {"network.condition=plastic", "network.condition=fixed",
                              "network.modulated.knock_out=true"}) {
    const auto quantities = StructureOf(Wired(), Preset("t-maze-single", {setting}));
    EXPECT_EQ(quantities.at("working_neurons"), 2) << setting;
    EXPECT_EQ(quantities.at("uses_reward"), 0) << setting;
  }
}

TEST(Structure, ThePartsThatDoNoWorkChangeNoScore) {
  for (const v1::Spec& spec : {Preset("t-maze-single", {"genome.matrix.initial_standard=2",
                                                        "genome.matrix.initial_modulatory=2",
                                                        "network.modulated.neuron_noise=0.5"}),
                               Preset("t-maze-single", {"network.condition=plastic",
                                                        "network.modulated.neuron_noise=0.5"}),
                               Preset("bee")}) {
    const Interface interface = InterfaceOf(spec);
    const auto encoding = Must(MakeEncoding(spec));
    const auto score = [&](const v1::Network& named) {
      return Evaluate(spec, Must(PlaceNetwork(named, interface)), 2).mean();
    };
    Random random(1);
    int dropped = 0;
    for (int trial = 0; trial < 30; ++trial) {
      v1::Network whole = NameNetwork(Must(encoding->Decode(encoding->Create(random))), interface);
      for (auto& link : *whole.mutable_connections()) {
        if (random.Below(2) == 0) link.set_weight(0);
      }
      v1::Network cut = whole;
      *cut.mutable_connections() = WorkingPart(whole, spec).connections();
      dropped += whole.neurons_size() - WorkingPart(whole, spec).neurons_size();
      EXPECT_EQ(score(cut), score(whole)) << whole.ShortDebugString();
    }
    EXPECT_GT(dropped, 0);
  }
}

TEST(Lesions, TakeOutEachWorkingPartInTurn) {
  std::map<std::string, int> connections;
  for (const Lesion& lesion : Lesions(Wired(), Preset("t-maze-single")).lesions) {
    const v1::Subject subject = Cut(Wired(), lesion);
    connections[subject.label()] = subject.network().connections_size();
  }
  const std::map<std::string, int> expected = {
      {"without input turn", 5},     {"without input reward", 5},
      {"without neuron inner", 5},   {"without modulatory neuron gate", 5},
      {"without turn -> inner", 5},  {"without inner -> out", 5},
      {"without reward -> gate", 5}, {"without gate -> out", 5}};
  EXPECT_EQ(connections, expected);
}

TEST(Lesions, LeaveOutSingleConnectionsFirst) {
  const auto [lesions, left_out] = Lesions(Wired(), Preset("t-maze-single"), 5 * 6);
  ASSERT_EQ(lesions.size(), 5);
  EXPECT_EQ(left_out, 3);
  EXPECT_EQ(lesions[3].label, "modulatory neuron gate");
}

}  // namespace
}  // namespace neuromod::test
