#include <algorithm>
#include <optional>

#include "absl/strings/str_join.h"
#include "client/analysis/quantities.h"
#include "client/analysis/statistics_text.h"
#include "client/commands/registry.h"
#include "client/output/table.h"
#include "client/output/terminal.h"
#include "client/session/target.h"
#include "common/spec/variants.h"
#include "common/text/words.h"
#include "server/web/arms.h"

namespace neuromod {
namespace {

// With more arms than this, each is tested against one other only.
constexpr size_t kMostArmsInPairs = 8;

struct ComparedArm {
  std::string label;
  int64_t runs = 0, done = 0;
  bool one_network = false;  // A single network that was given, so there is no spread to test.
  double scale = 1;          // What brings its values to the first arm's length of lifetime.
  RunValues values = {}, solved = {}, generations_to_solve = {};
  std::map<std::string, RunValues> held_out = {};  // By variant.

  RunValues Scaled() const {
    RunValues scaled = values;
    for (auto& [run, value] : scaled) value *= scale;
    return scaled;
  }
};

struct ComparedPair {
  const ComparedArm *first, *second;
  bool paired = false;
  RankTest ranks = {};
  double median_difference = 0;
  std::optional<double> solved_p = {};  // None for a task with no bar for "solved".
  double solved_difference = 0;
  double ranks_holm = 1, solved_holm = 1;
};

ComparedPair TestPair(const ComparedArm& first, const ComparedArm& second) {
  const TwoSamples values = MatchRuns(first.Scaled(), second.Scaled());
  ComparedPair pair = {&first, &second, values.paired, TestRanks(values),
                       EstimateGap(EstimateMedian, values).value};
  if (first.solved.empty() || second.solved.empty()) return pair;
  const TwoSamples solved = MatchRuns(first.solved, second.solved);
  pair.solved_p = TestShares(solved);
  pair.solved_difference = Mean(solved.first) - Mean(solved.second);
  return pair;
}

// Each arm against every other. Of many arms, each against the first that describes the same runs,
// or else against the very first.
std::vector<ComparedPair> ChoosePairs(const std::vector<ComparedArm>& arms) {
  std::vector<const ComparedArm*> ready;
  for (const ComparedArm& arm : arms) {
    if (!arm.values.empty() && !arm.one_network) ready.push_back(&arm);
  }
  std::vector<ComparedPair> pairs;
  if (ready.size() <= kMostArmsInPairs) {
    for (size_t i = 0; i < ready.size(); ++i) {
      for (size_t j = i + 1; j < ready.size(); ++j) pairs.push_back(TestPair(*ready[i], *ready[j]));
    }
    return pairs;
  }
  std::map<int64_t, const ComparedArm*> first_with_run;
  for (const ComparedArm* arm : ready) {
    const auto known = first_with_run.find(arm->values.begin()->first);
    const ComparedArm* baseline = known != first_with_run.end() ? known->second : ready[0];
    if (baseline != arm) pairs.push_back(TestPair(*baseline, *arm));
    for (const auto& [run, value] : arm->values) first_with_run.emplace(run, arm);
  }
  return pairs;
}

std::vector<ComparedPair> TestPairs(const std::vector<ComparedArm>& arms) {
  std::vector<ComparedPair> pairs = ChoosePairs(arms);
  Sample rank_ps, solved_ps;
  for (const ComparedPair& pair : pairs) {
    rank_ps.push_back(pair.ranks.p);
    if (pair.solved_p) solved_ps.push_back(*pair.solved_p);
  }
  rank_ps = Holm(rank_ps);
  solved_ps = Holm(solved_ps);
  for (size_t i = 0, judged = 0; i < pairs.size(); ++i) {
    pairs[i].ranks_holm = rank_ps[i];
    if (pairs[i].solved_p) pairs[i].solved_holm = solved_ps[judged++];
  }
  return pairs;
}

Json SampleJson(const RunValues& values) {
  if (values.empty()) return nullptr;
  const Sample sample = ValuesOf(values);
  Json json = {{"n", sample.size()}};
  json.update(EstimateJson(EstimateMedian(sample), "median"));
  json.update({{"q1", Quantile(sample, 0.25)}, {"q3", Quantile(sample, 0.75)}});
  return json;
}

Json ArmJson(const ComparedArm& arm) {
  Json solved;
  if (!arm.solved.empty()) {
    const Share share = ShareOf(ValuesOf(arm.solved));
    solved["count"] = share.hits;
    solved.update(EstimateJson(EstimateShare(share), "share"));
  }
  Json held_out = Json::object();
  for (const auto& [name, values] : arm.held_out) held_out[name] = SampleJson(values);
  return {{"arm", arm.label},
          {"runs", arm.runs},
          {"done", arm.done},
          {"figure", SampleJson(arm.values)},
          {"scale", arm.scale},
          {"solved", solved},
          {"generations_to_solve", SampleJson(arm.generations_to_solve)},
          {"held_out", held_out}};
}

Json PairJson(const ComparedPair& pair) {
  Json json = {{"first", pair.first->label},
               {"second", pair.second->label},
               {"mann_whitney", nullptr},
               {"fisher", nullptr}};
  json[pair.paired ? "wilcoxon" : "mann_whitney"] = {
      {pair.paired ? "w" : "u", pair.ranks.statistic},
      {"p", pair.ranks.p},
      {"p_holm", pair.ranks_holm},
      {"superiority", pair.ranks.superiority},
      {"median_difference", pair.median_difference}};
  if (pair.solved_p) {
    json[pair.paired ? "mcnemar" : "fisher"] = {{"p", *pair.solved_p},
                                                {"p_holm", pair.solved_holm},
                                                {"share_difference", pair.solved_difference}};
  }
  return json;
}

std::string MedianText(const RunValues& values) {
  return values.empty() ? "-" : EstimateText(EstimateMedian(ValuesOf(values)));
}

// `per` is as in ArmScales.
Table ArmsTable(const std::vector<ComparedArm>& arms, const std::string& quantity,
                const std::string& per) {
  Table table = {
      {"", "arm", "done", "median " + quantity, "quartiles", "solved", "generations to solve"}, {}};
  if (!per.empty()) table.columns.push_back("median " + per);
  for (const ComparedArm& arm : arms) {
    std::string median = MedianText(arm.values), quartiles = "-";
    const Sample values = ValuesOf(arm.values);
    if (values.size() > 1) {
      quartiles = Rounded(Quantile(values, 0.25)) + " to " + Rounded(Quantile(values, 0.75));
    }
    if (!values.empty() && std::ssize(values) < arm.done) {
      absl::StrAppend(&median, " of ", values.size());
    }
    table.rows.push_back({table.rows.size() + 1, arm.label, absl::StrCat(arm.done, "/", arm.runs),
                          median, quartiles,
                          arm.solved.empty() ? "-" : ShareText(ShareOf(ValuesOf(arm.solved))),
                          MedianText(arm.generations_to_solve)});
    if (!per.empty()) table.rows.back().emplace_back(MedianText(arm.Scaled()));
  }
  return table;
}

// Empty if no arm has a held-out variant.
std::string HeldOutText(const std::vector<ComparedArm>& arms) {
  Table table = {{"", "held-out variant", "median score"}, {}};
  for (size_t i = 0; i < arms.size(); ++i) {
    for (const auto& [name, values] : arms[i].held_out)
      table.rows.push_back({i + 1, name, MedianText(values)});
  }
  return table.rows.empty() ? "" : "\n" + table.Text();
}

// Of the pairs of arms that describe the same runs, or of the others. Empty if there are none.
std::string PairsText(const std::vector<ComparedPair>& pairs, const std::vector<ComparedArm>& arms,
                      bool paired) {
  Table table = {{"arms", paired ? "median difference" : "medians differ", "A",
                  paired ? "Wilcoxon p" : "Mann-Whitney p", "Holm", "solved differ",
                  paired ? "McNemar p" : "Fisher p", "Holm"},
                 {}};
  for (const ComparedPair& pair : pairs) {
    if (pair.paired != paired) continue;
    table.rows.push_back(
        {absl::StrCat(pair.first - arms.data() + 1, " - ", pair.second - arms.data() + 1),
         Rounded(pair.median_difference), absl::StrFormat("%.2f", pair.ranks.superiority),
         PText(pair.ranks.p), PText(pair.ranks_holm),
         pair.solved_p ? absl::StrFormat("%+.0f%%", 100 * pair.solved_difference) : "-",
         pair.solved_p ? PText(*pair.solved_p) : "-",
         pair.solved_p ? PText(pair.solved_holm) : "-"});
  }
  return table.rows.empty() ? "" : "\n" + table.Text();
}

class CompareCommand : public Command {
 public:
  void Define(Flags& flags) override {
    flags
        .Numbers("STUDY", 1, INT64_MAX, studies_,
                 "One or more studies, by the ids that `neuromod list` shows")
        .required = true;
    flags.Text("--quantity", "NAME", quantity_,
               "What to compare: score (the default), top_score, a measure of the task, "
               "working_neurons, ...");
    target_.Define(flags);
  }

  absl::Status Run() override {
    ASSIGN_OR_RETURN(const std::vector<ComparedArm> arms, MeasureArms());
    const std::vector<ComparedPair> pairs = TestPairs(arms);
    if (target_.json()) {
      Json json = {{"study", studies_[0]},
                   {"studies", studies_},
                   {"figure", quantity_},
                   {"arms", Json::array()},
                   {"pairs", Json::array()}};
      for (const ComparedArm& arm : arms) json["arms"].push_back(ArmJson(arm));
      for (const ComparedPair& pair : pairs) json["pairs"].push_back(PairJson(pair));
      PrintJson(json);
      return absl::OkStatus();
    }
    Print(ArmsTable(arms, quantity_, per_).Text() + HeldOutText(arms));
    for (const bool paired : {false, true}) Print(PairsText(pairs, arms, paired));
    Print(
        "\nBrackets are 95% intervals, and a median has one from 6 runs. Only runs that are done "
        "count.\n");
    if (!per_.empty()) {
      Print("The arms' lifetimes differ in length, so they are compared by the score " + per_ +
            ".\n");
    }
    if (!pairs.empty()) {
      Print(
          "A is the chance that a run of the first arm is above one of the second. Holm is p,\n"
          "adjusted for the number of pairs.\n");
    }
    return absl::OkStatus();
  }

 private:
  absl::StatusOr<std::vector<ComparedArm>> MeasureArms() {
    ASSIGN_OR_RETURN(Control* const control, target_.Open());
    ASSIGN_OR_RETURN(const auto found, ReadArms(*control, studies_));
    ArmScales scales = {std::vector<double>(found.size(), 1)};
    if (quantity_ == "score" || quantity_ == "top_score") {
      ASSIGN_OR_RETURN(scales, ScalesOf(*control, found));
    }
    per_ = scales.per;
    std::vector<ComparedArm> arms;
    RunQuantities quantities(*control);
    for (const RunsOfArm& all : found) {
      const std::vector<v1::RunStatus> done = all.Done();
      const bool given = all.runs[0].planned_generations() == 0;
      arms.push_back({all.label, std::ssize(all.runs), std::ssize(done),
                      given && all.runs.size() == 1, scales.factors[arms.size()]});
      ComparedArm& arm = arms.back();
      ASSIGN_OR_RETURN(arm.values, quantities.Of(done, quantity_, all.test));
      ASSIGN_OR_RETURN(arm.solved, quantities.Of(done, "solved", all.test));
      ASSIGN_OR_RETURN(arm.generations_to_solve,
                       quantities.Of(done, "generations_to_solve", all.test));
      for (const std::string& name : quantities.Names()) {
        if (!name.starts_with(kHeldOut)) continue;
        ASSIGN_OR_RETURN(const RunValues values, quantities.Of(done, name, all.test));
        if (!values.empty()) arm.held_out[name.substr(sizeof kHeldOut - 1)] = values;
      }
    }
    const std::vector<std::string> names = quantities.Names();
    if (!names.empty() && std::ranges::all_of(arms, &RunValues::empty, &ComparedArm::values)) {
      return BadInput("--quantity: no run of study ", absl::StrJoin(studies_, " or "), " has '",
                      quantity_.substr(0, 100), "'; ", Suggest(quantity_, names));
    }
    return arms;
  }

  Target target_;
  std::vector<int64_t> studies_;
  std::string quantity_ = "score";
  std::string per_;  // As in ArmScales.
};

const bool kCompareRegistered = RegisterCommand(
    70, {"compare", "Summarise each arm of some studies, and test their differences",
         "neuromod compare 1\nneuromod compare 1 --quantity steps_to_decide --json",
         std::make_shared<CompareCommand>()});

}  // namespace
}  // namespace neuromod
