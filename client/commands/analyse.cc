#include <algorithm>

#include "absl/strings/match.h"
#include "absl/strings/str_join.h"
#include "client/analysis/champion_tests.h"
#include "client/analysis/lesion_summary.h"
#include "client/analysis/structure.h"
#include "client/analysis/variants.h"
#include "client/commands/registry.h"
#include "client/output/runs.h"
#include "client/output/terminal.h"
#include "client/session/chosen.h"
#include "client/session/session.h"
#include "common/text/words.h"

namespace neuromod {
namespace {

struct Analysis {
  v1::RunDetail source;
  std::vector<TestArm> plan;
  int lesions_left_out = 0;
  ChampionTests tests = {};

  Json ToJson() const {
    return {{"run", source.status().id()},
            {"structure", StructureOf(source.network(), source.spec())},
            {"tests", tests.ToJson()},
            {"lesions_left_out", lesions_left_out}};
  }

  std::string Text() const {
    const v1::RunStatus& run = source.status();
    return absl::StrCat("Run ", run.id(), ": ", run.name(), run.arm().empty() ? "" : ", ",
                        run.arm(), ", seed ", run.seed(), "\n", Wiring(), tests.Text());
  }

  std::string Wiring() const {
    std::map<std::string, double> quantities = StructureOf(source.network(), source.spec());
    if (quantities.empty()) return "";
    std::vector<std::string> paths, unused;
    for (const std::string& input : InterfaceOf(source.spec()).inputs) {
      const auto path = quantities.find("path_from_" + input);
      if (path != quantities.end()) paths.push_back(absl::StrCat(input, " ", path->second));
      if (quantities["uses_" + input] == 0) unused.push_back(input);
    }
    const auto list = [](const std::vector<std::string>& items) {
      return items.empty() ? "none" : absl::StrJoin(items, ", ");
    };
    return absl::StrCat("Working: ", quantities["working_neurons"], " of ", quantities["neurons"],
                        " neurons (", quantities["working_modulatory"], " modulatory), ",
                        quantities["working_connections"], " of ", quantities["connections"],
                        " connections\nShortest paths to an output: ", list(paths),
                        "\nUnused inputs: ", list(unused), "\n");
  }
};

class AnalyseCommand : public Command {
 public:
  void Define(Flags& flags) override {
    DefineRun(flags, run_);
    flags.Number("--study", 1, INT64_MAX, study_, "In place of RUN: each finished run of a study");
    flags.Texts("--set", "KEY=VALUE", changes_,
                "Also test the champion with these keys changed. May be repeated");
    flags.Switch("--only", only_, "Leave out the usual lesions");
    flags.Texts(
        "--silence", "NAME[@STEP]", silenced_,
        "In place of the usual lesions, hold this variable of the brain at 0. May be repeated");
    flags.Texts("--freeze", "NAME[@STEP]", frozen_,
                "Likewise, keep its value from birth, or from before that step");
    chosen_.Define(flags);
    flags.Number("--lifetimes", 1, 1'000'000, lifetimes_, "In each test (default: test.lifetimes)");
    flags.Switch("--new-program", new_program_,
                 "Accept a task's program that gives other numbers than the champion's own");
    session_.Define(flags);
    target_.Define(flags);
  }

  absl::Status Run() override {
    RETURN_IF_ERROR(Plan());
    ASSIGN_OR_RETURN(Control* const control, session_.Start(target_));
    RETURN_IF_ERROR(TestAll(*control));
    LesionSummary summary;
    for (const auto& [id, analysis] : analyses_)
      summary.Add(analysis.source.status().arm(), analysis.tests);
    if (target_.json()) {
      Json json = {{"study", studies_[0]},
                   {"studies", studies_},
                   {"summary", summary.ToJson()},
                   {"analyses", Json::array()}};
      for (const auto& [id, analysis] : analyses_) json["analyses"].push_back(analysis.ToJson());
      PrintJson(json);
    } else {
      Print((analyses_.size() == 1 ? analyses_.begin()->second.Text() : summary.Text()) + "\n");
      Print(absl::StrCat("Stored as ", studies_.size() == 1 ? "study " : "studies ",
                         absl::StrJoin(studies_, ", "), ".\n"));
    }
    return absl::OkStatus();
  }

 private:
  bool usual() const { return silenced_.empty() && frozen_.empty() && !only_; }

  std::vector<Treatment> TreatmentsOf(const v1::Spec& spec) const {
    std::vector<Treatment> treatments = usual() ? UsualTreatments(spec) : std::vector<Treatment>();
    for (const std::string& name : silenced_)
      treatments.push_back(LesionOfVariable(spec, name, false));
    for (const std::string& name : frozen_)
      treatments.push_back(LesionOfVariable(spec, name, true));
    if (!changes_.empty()) treatments.push_back({absl::StrJoin(changes_, ", "), changes_});
    return treatments;
  }

  absl::Status Plan() {
    if ((run_ == 0) == (study_ == 0)) return BadInput("give either RUN or --study");
    for (const std::string& change : changes_) {
      if (absl::StartsWith(Fold(change), "sweep.")) {
        return BadInput("--set: ", change.substr(0, 100), ": an analysis takes no sweep");
      }
    }
    ASSIGN_OR_RETURN(Control* const control, target_.Open());
    v1::RunFilter filter;
    filter.set_run(run_);
    filter.set_study(study_);
    ASSIGN_OR_RETURN(const auto runs, control->AllRuns(filter));
    for (const v1::RunStatus& run : runs) {
      const bool done = StateOf(run) == RunState::kDone;
      if (!done && (IsActive(run) || run.generations() == 0)) continue;
      ASSIGN_OR_RETURN(const v1::RunDetail source, chosen_.Fetch(*control, run.id()));
      std::vector<std::string> shared = {"name=analysis"};
      if (lifetimes_ > 0) shared.push_back(absl::StrCat("test.lifetimes=", lifetimes_));
      const auto [lesions, left_out] =
          usual() ? Lesions(source.network(), source.spec()) : LesionList();
      ASSIGN_OR_RETURN(auto plan,
                       PlanAnalysis(source, lesions, shared, TreatmentsOf(source.spec())));
      analyses_[run.id()] = {source, std::move(plan), left_out};
      if (left_out == 0) continue;
      PrintNote(absl::StrCat(
          "Run ", run.id(), "'s champion is too large to test without each part: ", lesions.size(),
          " are tested, and ", left_out, " left out, the weakest ", "connections first\n"));
    }
    if (analyses_.empty()) {
      return absl::FailedPreconditionError(
          run_ != 0 ? absl::StrCat(
                          "run ", run_, " is ", runs[0].state(), ", and has no champion",
                          runs[0].generations() > 0 ? "; pause it to analyse its best so far" : "")
                    : absl::StrCat("no run of study ", study_, " is done"));
    }
    std::vector<v1::RunStatus> sources;
    sources.reserve(analyses_.size());
    for (const auto& [id, analysis] : analyses_) sources.push_back(analysis.source.status());
    ASSIGN_OR_RETURN(new_program_, session_.AcceptsNewProgram(target_, sources, new_program_));
    if (analyses_.size() < runs.size()) {
      PrintNote(absl::StrCat(
          "Left out, as not done: ", Count(std::ssize(runs) - std::ssize(analyses_), "run"), "\n"));
    }
    return absl::OkStatus();
  }

  // As one study, or as several in turn where the networks are more than one request can hold.
  absl::Status TestAll(Control& control) {
    Study study;
    size_t bytes = 0;
    for (const auto& [id, analysis] : analyses_) {
      for (const TestArm& arm : analysis.plan) {
        if (bytes > 0 && (bytes + arm.bytes > kMostAnalysisBytes ||
                          study.request.arms_size() == kMaxRunsInStudy)) {
          RETURN_IF_ERROR(Test(std::exchange(study, {}), control));
          bytes = 0;
        }
        RETURN_IF_ERROR(arm.AddTo(study, analysis.source));
        bytes += arm.bytes;
      }
    }
    return Test(std::move(study), control);
  }

  absl::Status Test(Study study, Control& control) {
    study.request.set_new_program(new_program_);
    ASSIGN_OR_RETURN(const v1::RunFilter filter, study.Submit(control));
    studies_.push_back(filter.study());
    ASSIGN_OR_RETURN(const auto runs, session_.Await(filter));
    RETURN_IF_ERROR(CheckAllDone(runs));
    for (const v1::RunStatus& run : runs) {
      ASSIGN_OR_RETURN(const v1::RunDetail detail, FetchRun(control, run.id()));
      analyses_.at(run.source_run()).tests.Add(detail);
    }
    return absl::OkStatus();
  }

  Target target_;
  Session session_;
  int64_t run_ = 0, study_ = 0, lifetimes_ = 0;
  ChosenNetwork chosen_;
  bool new_program_ = false, only_ = false;
  std::vector<std::string> changes_, silenced_, frozen_;
  std::vector<int64_t> studies_;          // That hold the tests.
  std::map<int64_t, Analysis> analyses_;  // By the champion's run.
};

const bool kAnalyseRegistered =
    RegisterCommand(71, {"analyse", "Test a champion without its modulation, and without each part",
                         "neuromod analyse 1\nneuromod analyse --study 1 --silence modulation "
                         "--freeze w@100\nneuromod analyse --study 1 --set "
                         "task.t_maze.move_every=20",
                         std::make_shared<AnalyseCommand>()});
const bool kAnalyzeRegistered = RegisterCommand(
    72,
    {"analyze", "The same as analyse", "neuromod analyze 1", std::make_shared<AnalyseCommand>()});

}  // namespace
}  // namespace neuromod
