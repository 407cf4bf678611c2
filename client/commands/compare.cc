#include <algorithm>
#include <optional>

#include "absl/strings/str_join.h"
#include "client/analysis/quantities.h"
#include "client/analysis/statistics_text.h"
#include "client/commands/registry.h"
#include "client/output/table.h"
#include "client/output/terminal.h"
#include "client/session/target.h"
#include "common/text/words.h"
#include "server/web/arms.h"

namespace neuromod {
namespace {

// With more arms than this, each is tested against the first only.
constexpr size_t kMostArmsInPairs = 8;

struct ComparedArm {
  std::string label;
  int64_t runs = 0;
  std::vector<v1::RunStatus> done = {};
  Sample values = {}, solved = {}, generations_to_solve = {};
};

struct ComparedPair {
  const ComparedArm *first, *second;
  RankTest ranks;
  std::optional<double> fisher_p = {};  // None for a task with no bar for "solved".
  double ranks_holm = 1, fisher_holm = 1;

  double median_difference() const {
    return Quantile(first->values, 0.5) - Quantile(second->values, 0.5);
  }
  double solved_difference() const {
    return EstimateShare(ShareOf(first->solved)).value -
           EstimateShare(ShareOf(second->solved)).value;
  }
};

ComparedArm ToCompare(const RunsOfArm& arm) {
  ComparedArm compared = {arm.label.empty() ? arm.runs[0].study_name() : arm.label,
                          std::ssize(arm.runs)};
  std::ranges::copy_if(arm.runs, std::back_inserter(compared.done),
                       [](const v1::RunStatus& run) { return StateOf(run) == RunState::kDone; });
  return compared;
}

std::vector<ComparedPair> TestPairs(const std::vector<ComparedArm>& arms) {
  std::vector<const ComparedArm*> ready;
  for (const ComparedArm& arm : arms) {
    if (!arm.values.empty()) ready.push_back(&arm);
  }
  std::vector<ComparedPair> pairs;
  Sample rank_ps, fisher_ps;
  for (size_t i = 0; i < (ready.size() > kMostArmsInPairs ? 1 : ready.size()); ++i) {
    for (size_t j = i + 1; j < ready.size(); ++j) {
      const ComparedArm &first = *ready[i], &second = *ready[j];
      pairs.push_back({&first, &second, MannWhitney(first.values, second.values)});
      rank_ps.push_back(pairs.back().ranks.p);
      if (first.solved.empty() || second.solved.empty()) continue;
      fisher_ps.push_back(Fisher(ShareOf(first.solved), ShareOf(second.solved)));
      pairs.back().fisher_p = fisher_ps.back();
    }
  }
  rank_ps = Holm(rank_ps);
  fisher_ps = Holm(fisher_ps);
  for (size_t i = 0, judged = 0; i < pairs.size(); ++i) {
    pairs[i].ranks_holm = rank_ps[i];
    if (pairs[i].fisher_p) pairs[i].fisher_holm = fisher_ps[judged++];
  }
  return pairs;
}

Json SampleJson(const Sample& sample) {
  if (sample.empty()) return nullptr;
  const Estimate median = EstimateMedian(sample);
  return {{"n", sample.size()},  {"median", median.value},       {"low", median.low},
          {"high", median.high}, {"q1", Quantile(sample, 0.25)}, {"q3", Quantile(sample, 0.75)}};
}

Json ArmJson(const ComparedArm& arm) {
  Json solved;
  if (!arm.solved.empty()) {
    const Estimate share = EstimateShare(ShareOf(arm.solved));
    solved = {{"count", ShareOf(arm.solved).hits},
              {"share", share.value},
              {"low", share.low},
              {"high", share.high}};
  }
  return {
      {"arm", arm.label},        {"runs", arm.runs},
      {"done", arm.done.size()}, {"figure", SampleJson(arm.values)},
      {"solved", solved},        {"generations_to_solve", SampleJson(arm.generations_to_solve)}};
}

Json PairJson(const ComparedPair& pair) {
  Json fisher;
  if (pair.fisher_p) {
    fisher = {{"p", *pair.fisher_p},
              {"p_holm", pair.fisher_holm},
              {"share_difference", pair.solved_difference()}};
  }
  return {{"first", pair.first->label},
          {"second", pair.second->label},
          {"mann_whitney",
           {{"u", pair.ranks.u},
            {"p", pair.ranks.p},
            {"p_holm", pair.ranks_holm},
            {"superiority", pair.ranks.superiority},
            {"median_difference", pair.median_difference()}}},
          {"fisher", fisher}};
}

Table ArmsTable(const std::vector<ComparedArm>& arms, const std::string& quantity) {
  const auto median = [](const Sample& sample) {
    return sample.empty() ? "-" : EstimateText(EstimateMedian(sample));
  };
  Table table = {
      {"", "arm", "done", "median " + quantity, "quartiles", "solved", "generations to solve"}, {}};
  for (const ComparedArm& arm : arms) {
    std::string values = median(arm.values), quartiles = "-";
    if (!arm.values.empty()) {
      quartiles =
          Rounded(Quantile(arm.values, 0.25)) + " to " + Rounded(Quantile(arm.values, 0.75));
      if (arm.values.size() < arm.done.size()) absl::StrAppend(&values, " of ", arm.values.size());
    }
    table.rows.push_back({table.rows.size() + 1, arm.label,
                          absl::StrCat(arm.done.size(), "/", arm.runs), values, quartiles,
                          arm.solved.empty() ? "-" : ShareText(ShareOf(arm.solved)),
                          median(arm.generations_to_solve)});
  }
  return table;
}

Table PairsTable(const std::vector<ComparedPair>& pairs, const std::vector<ComparedArm>& arms) {
  Table table = {{"arms", "medians differ", "A", "Mann-Whitney p", "Holm", "solved differ",
                  "Fisher p", "Holm"},
                 {}};
  for (const ComparedPair& pair : pairs) {
    table.rows.push_back(
        {absl::StrCat(pair.first - arms.data() + 1, " - ", pair.second - arms.data() + 1),
         Rounded(pair.median_difference()), absl::StrFormat("%.2f", pair.ranks.superiority),
         PText(pair.ranks.p), PText(pair.ranks_holm),
         pair.fisher_p ? absl::StrFormat("%+.0f%%", 100 * pair.solved_difference()) : "-",
         pair.fisher_p ? PText(*pair.fisher_p) : "-",
         pair.fisher_p ? PText(pair.fisher_holm) : "-"});
  }
  return table;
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
    flags.Text("--figure", "NAME", quantity_, "The same as --quantity");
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
    Print(ArmsTable(arms, quantity_).Text());
    if (!pairs.empty()) Print("\n" + PairsTable(pairs, arms).Text());
    Print("\nBrackets are 95% intervals. Only runs that are done count.\n");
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
    ASSIGN_OR_RETURN(const auto found, ReadArms(*control, studies_, /*pool_analyses=*/false));
    std::vector<ComparedArm> arms(found.size());
    std::ranges::transform(found, arms.begin(), ToCompare);
    RunQuantities quantities(*control);
    for (ComparedArm& arm : arms) {
      ASSIGN_OR_RETURN(arm.values, quantities.Of(arm.done, quantity_));
      ASSIGN_OR_RETURN(arm.solved, quantities.Of(arm.done, "solved"));
      ASSIGN_OR_RETURN(arm.generations_to_solve, quantities.Of(arm.done, "generations_to_solve"));
    }
    const std::vector<std::string> names = quantities.Names();
    if (!names.empty() && std::ranges::all_of(arms, &Sample::empty, &ComparedArm::values)) {
      return BadInput("--quantity: no run of study ", absl::StrJoin(studies_, " or "), " has '",
                      quantity_.substr(0, 100), "'; ", Suggest(quantity_, names));
    }
    return arms;
  }

  Target target_;
  std::vector<int64_t> studies_;
  std::string quantity_ = "score";
};

const bool kCompareRegistered = RegisterCommand(
    70, {"compare", "Summarise each arm of some studies, and test their differences",
         "neuromod compare 1\nneuromod compare 1 --quantity steps_to_decide --json",
         std::make_shared<CompareCommand>()});

}  // namespace
}  // namespace neuromod
