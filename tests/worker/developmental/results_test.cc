// The paper's results, each with a control that must miss it.

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cstdlib>
#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "common/network/named.h"
#include "common/traits/task.h"
#include "tests/support/fixtures.h"

namespace neuromod::test {
namespace {

using Measures = std::map<std::string, double>;

Measures MeasuresOf(const std::string& preset, const std::vector<std::string>& settings,
                    int lifetimes, const DatasetSource& datasets = nullptr) {
  const v1::Spec spec = Preset(preset, settings);
  const v1::TestResult result = Evaluate(spec, BareNetwork(InterfaceOf(spec)), lifetimes, datasets);
  Measures measures(result.measures().begin(), result.measures().end());
  measures["score"] = result.mean();
  return measures;
}

void ExpectFacesResults(const std::string& images, const DatasetSource& datasets) {
  const std::string set = "task.faces.images='" + images + "'";
  const Measures taught = MeasuresOf("dn-faces", {set}, 10, datasets);
  EXPECT_EQ(taught.at("classes"), 24);
  EXPECT_EQ(taught.contains("synthetic"), images.empty());
  EXPECT_EQ(taught.at("idle_before"), 1);
  EXPECT_LT(taught.at("error_150"), 0.10);
  EXPECT_LT(taught.at("error_450"), 0.05);
  EXPECT_LT(taught.at("training_error_450"), 0.005);
  EXPECT_GT(taught.at("guesses_early"), 5);
  EXPECT_LT(taught.at("guesses_late"), 1.1);

  const Measures reduced = MeasuresOf("dn-faces", {set, "parameters.gamma=0.5"}, 10, datasets);
  EXPECT_LT(reduced.at("error_450"), 0.05);

  const Measures misled = MeasuresOf("dn-faces", {set, "task.faces.teacher=random"}, 10, datasets);
  EXPECT_GT(misled.at("error_150"), 0.9);
  EXPECT_GT(misled.at("error_450"), 0.9);
  EXPECT_GT(misled.at("guesses_late"), 10);
}

TEST(FacesResults, HoldOnTheDatabaseOfFaces) {
  const char* data = std::getenv("NEUROMOD_TEST_DATA");
  const std::string folder = (data != nullptr ? data : SourcePath("../shared/data")) + "/faces";
  if (!std::filesystem::exists(folder))
    GTEST_SKIP() << "lacks faces: no Database of Faces at " << folder;
  auto bytes = std::make_shared<const std::string>(
      Must(TaskTraitsOf("faces").PackDataset(Preset("dn-faces"), folder)));
  ExpectFacesResults("sha256:" + std::string(64, '0'), [&](const std::string&) { return bytes; });
}

TEST(FacesResults, HoldOnTheSyntheticSet) { ExpectFacesResults("", nullptr); }

TEST(FacesResults, HoldThroughTheSerotoninAndDopamineAreas) {
  const Measures taught =
      MeasuresOf("dn-faces",
                 {"network.developmental.wiring=areas", "network.developmental.pain_neurons=0",
                  "network.developmental.sweet_neurons=0"},
                 4);
  EXPECT_EQ(taught.at("idle_before"), 1);
  EXPECT_LT(taught.at("error_150"), 0.10);
  EXPECT_LT(taught.at("error_450"), 0.05);
}

struct WanderRow {
  std::string setting;
  double least_to_friend, most_to_friend, least_to_foe;

  bool HoldsFor(const Measures& measures) const {
    return measures.at("to_friend") > least_to_friend &&
           measures.at("to_friend") < most_to_friend && measures.at("to_foe") > least_to_foe;
  }
};

TEST(WanderResults, HoldOnlyWithSignalsThatJudgeTheMove) {
  const Measures control = MeasuresOf("dn-wander", {"task.wander.setting=control"}, 20);
  EXPECT_GT(control.at("at_wall"), 0.75);
  for (const WanderRow& row : std::vector<WanderRow>{{"love", 0, 50, 150},
                                                     {"little-danger", 60, 100, 0},
                                                     {"much-danger", 0, 30, 150},
                                                     {"fence", 0, 125, 150}}) {
    const std::string setting = "task.wander.setting=" + row.setting;
    const Measures own_move = MeasuresOf("dn-wander", {setting}, 20);
    const Measures thresholds =
        MeasuresOf("dn-wander", {setting, "task.wander.signals=thresholds"}, 20);
    EXPECT_TRUE(row.HoldsFor(own_move)) << setting << testing::PrintToString(own_move);
    EXPECT_FALSE(row.HoldsFor(control)) << setting;
    EXPECT_FALSE(row.HoldsFor(thresholds)) << setting;
  }
}

TEST(WanderResults, ThePapersSignalsTeachATunedAgentButNotThePapersOwn) {
  const auto to_friend = [](std::vector<std::string> settings) {
    settings.emplace_back("task.wander.signals=thresholds");
    return MeasuresOf("dn-wander", settings, 40).at("to_friend");
  };
  const double standing = to_friend({"task.wander.speed=0"});
  EXPECT_GT(
      to_friend({"network.developmental.wiring=direct", "network.developmental.birth=random"}),
      standing);
  std::vector<std::string> tuned = {
      "task.wander.speed=60",      "task.wander.pain_fade=0.2", "parameters.k=8",
      "parameters.tau=0.3",        "parameters.alpha=5",        "parameters.beta=3",
      "parameters.initial_age=200"};
  EXPECT_LT(to_friend(tuned), 0.8 * standing);
  tuned.emplace_back("task.wander.setting=control");
  EXPECT_GT(to_friend(tuned), standing);
}

TEST(WanderResults, PredictingAddsMeasuresAndChangesNoMove) {
  for (const std::string wiring : {"context", "areas"}) {
    const std::string wired = "network.developmental.wiring=" + wiring;
    const Measures plain = MeasuresOf("dn-wander", {wired}, 4);
    const Measures predicting = MeasuresOf("dn-wander", {wired, "task.wander.predict=true"}, 4);
    EXPECT_THAT(predicting, testing::IsSupersetOf(plain));
    EXPECT_EQ(predicting.size() - plain.size(), wiring == "areas" ? 3 : 1);
    EXPECT_LT(predicting.at("view_error"), 0.6);  // A prediction of zero would miss by 1.
  }
}

TEST(WanderResults, ConstantPainIsPredicted) {
  const Measures measures =
      MeasuresOf("dn-wander",
                 {"network.developmental.wiring=areas", "task.wander.predict=true",
                  "task.wander.signals=thresholds", "task.wander.lonely_distance=0",
                  "task.wander.fear_distance=0"},
                 4);
  // It misses only at birth, and after the first use of each of nine actions.
  EXPECT_GT(measures.at("pain_error"), 0);
  EXPECT_LT(measures.at("pain_error"), 0.0101);
  EXPECT_EQ(measures.at("sweet_error"), 0);
}

TEST(AutomatonResults, TheNextSymbolIsPredictedAsFarAsTheTeachersHabitAllows) {
  for (const double habit : {0.0, 0.75}) {
    const Measures measures = MeasuresOf(
        "dn-automaton",
        {"task.automaton.predict=true", absl::StrCat("task.automaton.habit=", habit)}, 10);
    EXPECT_NEAR(measures.at("symbol_error"), (1 - habit) * 4 / 5, 0.03);
    EXPECT_EQ(measures.at("free_error"), 0);
  }
}

TEST(AutomatonResults, NoErrorGivenTheStateAndANeuronForEachTransition) {
  const Measures full = MeasuresOf("dn-automaton", {}, 20);
  EXPECT_EQ(full.at("repeat_error"), 0);
  EXPECT_EQ(full.at("free_error"), 0);
  EXPECT_NEAR(full.at("score"), 0.975, 1e-12);
  for (const std::string control : {"parameters.tau=0", "parameters.c=25"}) {
    const Measures measures = MeasuresOf("dn-automaton", {control}, 20);
    EXPECT_GT(measures.at("repeat_error"), 0.1) << control;
    EXPECT_GT(measures.at("free_error"), 0.5) << control;
  }
}

}  // namespace
}  // namespace neuromod::test
