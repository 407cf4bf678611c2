#include <algorithm>

#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "client/analysis/statistics_text.h"
#include "client/commands/registry.h"
#include "client/output/destination.h"
#include "client/output/report.h"
#include "client/output/runs.h"
#include "client/output/terminal.h"
#include "client/session/session.h"
#include "client/session/study_input.h"
#include "common/base/digest.h"
#include "common/base/version.h"
#include "common/spec/presets.h"
#include "common/text/words.h"
#include "worker/host/sizes.h"

namespace neuromod {
namespace {

constexpr char kLearner[] = "learner";
constexpr std::array kControls = {"recurrent", "gru"};
constexpr int kQuickShare = 10, kQuickRepeats = 3, kRepeats = 5;
constexpr size_t kMostColumnsWithRanges = 4;

// One task's study.
struct Row {
  std::string task;
  int64_t actions = 0;
  Study study = {};
  v1::RunFilter filter = {};
  std::optional<double> chance = {};
  std::map<std::string, Sample> scores = {};  // By brain.
};

// The presets that give a built-in task a budget of actions.
std::vector<std::string> BoardTasks() {
  std::vector<std::string> names;
  for (const Preset& preset : Presets()) {
    const auto arms = LoadStudy(preset.name);
    if (arms.ok() && (*arms)[0].spec.evolution().has_max_actions()) names.push_back(preset.name);
  }
  return names;
}

class ScoreboardCommand : public Command {
 public:
  void Define(Flags& flags) override {
    flags.Texts(
        "BRAIN", "", brains_,
        "Brain files, or names from `neuromod brains` (default: learner, the preset's own). "
        "The controls recurrent and gru are added");
    flags.Texts("--tasks", "NAME,...", tasks_,
                "Some of the built-in tasks, by their presets (default: all)");
    flags.Switch("--quick", quick_, "A tenth of each budget, and 3 seeds in place of 5");
    flags.Number("--repeats", 1, 1000, repeats_, "Seeds for each brain on each task");
    flags.Number("--actions", 1, 9'000'000'000'000'000, actions_, "One budget for every task");
    flags.Texts("--set", "KEY=VALUE", settings_, "Change a key in every run. May be repeated");
    flags.Text("--out", "FILE.html", path_, "The report to write (default: " + path_ + ")");
    destination_.Define(flags);
    session_.Define(flags);
    target_.Define(flags);
  }

  absl::Status Run() override {
    ASSIGN_OR_RETURN(std::vector<Row> rows, Plan());
    RETURN_IF_ERROR(target_.Open().status());
    RETURN_IF_ERROR(destination_.Check(path_, target_.source()));
    ASSIGN_OR_RETURN(Control* const control, session_.Start(target_));
    session_.set_carry_on("give the same command again");
    for (Row& row : rows) RETURN_IF_ERROR(Start(row, *control));
    Report report = {.title = "Scoreboard", .studies = {}, .source = target_.source()};
    for (Row& row : rows) {
      ASSIGN_OR_RETURN(const auto runs, session_.Await(row.filter));
      RETURN_IF_ERROR(CheckAllDone(runs));
      for (const v1::RunStatus& run : runs) row.scores[run.arm()].push_back(run.test_score());
      if (runs[0].has_chance()) row.chance = runs[0].chance();
      report.studies.push_back(row.filter.study());
    }
    const std::string note =
        absl::StrCat("Each cell is the median test score of ", Count(repeats_, "seed"),
                     brains_.size() <= kMostColumnsWithRanges ? ", with their range." : ".");
    report.tables.push_back({"Scores at equal budgets", TableOf(rows), note});
    RETURN_IF_ERROR(WriteReport(*control, report, path_));
    if (target_.json()) PrintJson(JsonOf(rows));
    if (!target_.json())
      Print(absl::StrCat(TableOf(rows).Text(), "\n", note, " The report is ", path_, ".\n"));
    return absl::OkStatus();
  }

 private:
  absl::StatusOr<std::vector<Row>> Plan() {
    if (brains_.empty()) brains_.emplace_back(kLearner);
    brains_.insert(brains_.end(), kControls.begin(), kControls.end());
    std::set<std::string> seen;
    std::erase_if(brains_, [&](const std::string& brain) { return !seen.insert(brain).second; });
    if (repeats_ == 0) repeats_ = quick_ ? kQuickRepeats : kRepeats;
    const std::vector<std::string> known = BoardTasks();
    std::vector<Row> rows;
    const std::string wanted = absl::StrJoin(tasks_.empty() ? known : tasks_, ",");
    for (const absl::string_view task :
         absl::StrSplit(wanted, absl::ByAnyChar(", "), absl::SkipEmpty())) {
      const auto found = std::ranges::find(known, Fold(task), Fold);
      if (found == known.end())
        return BadInput("--tasks: unknown task '", task.substr(0, 100), "'; ",
                        Suggest(task, known));
      if (std::ranges::count(rows, *found, &Row::task) == 0)
        RETURN_IF_ERROR(AddArms(rows.emplace_back(Row{*found})));
    }
    if (rows.empty()) return BadInput("--tasks: names no task");
    return rows;
  }

  absl::Status AddArms(Row& row) const {
    row.actions = actions_ > 0 ? actions_
                               : (*LoadStudy(row.task))[0].spec.evolution().max_actions() /
                                     (quick_ ? kQuickShare : 1);
    for (const std::string& brain : brains_) {
      std::vector<std::string> settings = {absl::StrCat("repeats=", repeats_),
                                           absl::StrCat("evolution.max_actions=", row.actions)};
      if (Fold(brain) != kLearner) settings.push_back("network.brain=" + Dump(brain));
      // A control has none of another brain's settings.
      std::ranges::copy_if(settings_, std::back_inserter(settings),
                           [&](const std::string& setting) {
                             return std::ranges::count(kControls, brain) == 0 ||
                                    !Fold(setting).starts_with("network.");
                           });
      ASSIGN_OR_RETURN(std::vector<Arm> arms, LoadStudy(row.task, settings));
      if (arms.size() > 1) return BadInput("--set: a scoreboard takes no sweep");
      RETURN_IF_ERROR(InContext(row.task, external::FitToPrograms(arms)));
      arms[0].label = brain;
      RETURN_IF_ERROR(InContext(row.task, row.study.Add(arms[0])));
    }
    return absl::OkStatus();
  }

  // The same command finds the same study again, and carries on with it.
  static absl::Status Start(Row& row, Control& control) {
    row.study.request.set_request_id("scoreboard " +
                                     Sha256(Version() + Dump(ToJson(row.study.request))));
    ASSIGN_OR_RETURN(row.filter, row.study.Submit(control));
    v1::ChangeRequest resume;
    resume.set_action(v1::ChangeRequest::RESUME);
    *resume.mutable_filter() = row.filter;
    return control.Change(resume).status();
  }

  Table TableOf(const std::vector<Row>& rows) const {
    Table table = {{"task", "actions", "chance"}, {}};
    table.columns.insert(table.columns.end(), brains_.begin(), brains_.end());
    const auto figures = [](double score) {
      return absl::StrFormat("%.*f",
                             std::abs(score) >= 100  ? 0
                             : std::abs(score) >= 10 ? 1
                                                     : 2,
                             score);
    };
    for (const Row& row : rows) {
      std::vector<Json>& cells = table.rows.emplace_back();
      cells = {row.task, row.actions, row.chance ? figures(*row.chance) : ""};
      for (const std::string& brain : brains_) {
        const auto [least, greatest] = std::ranges::minmax(row.scores.at(brain));
        const bool ranged = brains_.size() <= kMostColumnsWithRanges && repeats_ > 1;
        cells.emplace_back(
            figures(Quantile(row.scores.at(brain), 0.5)) +
            (ranged ? absl::StrCat(" (", figures(least), " to ", figures(greatest), ")") : ""));
      }
    }
    return table;
  }

  Json JsonOf(const std::vector<Row>& rows) const {
    Json json = {{"report", path_}, {"scores", Json::array()}};
    for (const Row& row : rows) {
      for (const std::string& brain : brains_) {
        Json& cell =
            json["scores"].emplace_back(Json{{"task", row.task},
                                             {"brain", brain},
                                             {"study", row.filter.study()},
                                             {"actions", row.actions},
                                             {"chance", row.chance ? Json(*row.chance) : Json()},
                                             {"scores", row.scores.at(brain)}});
        cell.update(EstimateJson(EstimateMedian(row.scores.at(brain)), "median"));
      }
    }
    return json;
  }

  Target target_;
  Session session_;
  Destination destination_{Destination::Kind::kReport, "--out"};
  std::vector<std::string> brains_, tasks_, settings_;
  bool quick_ = false;
  int64_t repeats_ = 0, actions_ = 0;
  std::string path_ = "scoreboard.html";
};

const bool kScoreboardRegistered = RegisterCommand(
    73, {"scoreboard", "Score brains on the built-in tasks at equal budgets, beside two controls",
         "neuromod scoreboard --quick\nneuromod scoreboard mine.py learner --tasks harlow,two-step",
         std::make_shared<ScoreboardCommand>()});

}  // namespace
}  // namespace neuromod
