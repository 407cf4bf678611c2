#include "absl/strings/str_format.h"
#include "client/commands/registry.h"
#include "client/output/runs.h"
#include "client/output/terminal.h"
#include "client/session/evaluation.h"
#include "client/session/session.h"
#include "client/session/study_input.h"
#include "client/session/subjects.h"
#include "client/session/warnings.h"

namespace neuromod {
namespace {

class EvaluateCommand : public Command {
 public:
  void Define(Flags& flags) override {
    spec_.Define(flags);
    flags.Text("NETWORKS", "", networks_,
               "A file of one network, or one to a line (default: the paper's own). With --db or "
               "--access the evaluation is stored there, as a run");
    flags.Number("--lifetimes", 1, 1'000'000, lifetimes_,
                 "For each network (default: test.lifetimes)");
    session_.Define(flags);
    target_.Define(flags);
  }

  absl::Status Run() override {
    if (lifetimes_ > 0) spec_.Set("test.lifetimes", lifetimes_);
    ASSIGN_OR_RETURN(std::vector<Arm> arms, spec_.Arms());
    Study study;
    for (Arm& arm : arms) {
      arm.spec.set_repeats(1);
      ASSIGN_OR_RETURN(const auto subjects,
                       networks_.empty() ? PapersSubjects(arm) : ReadSubjects(networks_, arm.spec));
      RETURN_IF_ERROR(study.Add(arm, subjects));
      WarnOfEvolutionKeys(arm);
    }
    RETURN_IF_ERROR(target_.named() ? EvaluateStored(study) : EvaluateUnstored(study));
    Report();
    return absl::OkStatus();
  }

 private:
  absl::Status EvaluateUnstored(const Study& study) {
    for (const v1::Arm& arm : study.request.arms()) {
      ASSIGN_OR_RETURN(const auto part, EvaluateHere(arm, study.datasets(), session_.threads()));
      Add(arm.label(), part);
    }
    return absl::OkStatus();
  }

  absl::Status EvaluateStored(const Study& study) {
    ASSIGN_OR_RETURN(Control* const control, session_.Start(target_));
    ASSIGN_OR_RETURN(const v1::RunFilter filter, study.Submit(*control));
    ASSIGN_OR_RETURN(const auto runs, session_.Await(filter));
    RETURN_IF_ERROR(CheckAllDone(runs));
    for (const v1::RunStatus& run : runs) {
      ASSIGN_OR_RETURN(const v1::RunDetail detail, FetchRun(*control, run.id()));
      Add(run.arm(),
          {{detail.tests().begin(), detail.tests().end()}, run.steps(), run.compute_seconds()});
    }
    stored_as_ = filter.study();
    return absl::OkStatus();
  }

  void Add(const std::string& arm, const Evaluation& part) {
    for (v1::TestResult test : part.tests) {
      if (!arm.empty()) test.set_label(part.tests.size() == 1 ? arm : arm + ": " + test.label());
      total_.tests.push_back(std::move(test));
    }
    total_.steps += part.steps;
    total_.seconds += part.seconds;
  }

  void Report() const {
    if (!target_.json()) {
      Print(TestsTable(total_.tests).Text());
      PrintNote(
          absl::StrFormat("%d steps in %.3g s of computing%s\n", total_.steps, total_.seconds,
                          stored_as_ == 0 ? "" : absl::StrCat("; stored as study ", stored_as_)));
      return;
    }
    Json json = {{"networks", Json::array()}, {"steps", total_.steps}, {"seconds", total_.seconds}};
    for (const v1::TestResult& test : total_.tests) json["networks"].push_back(ToJson(test));
    if (stored_as_ != 0) json["study"] = stored_as_;
    PrintJson(json);
  }

  SpecInput spec_;
  Target target_;
  Session session_;
  std::string networks_;
  int64_t lifetimes_ = 0, stored_as_ = 0;
  Evaluation total_;
};

const bool kEvaluateRegistered =
    RegisterCommand(60, {"evaluate", "Score given networks, or a paper's own, without evolving",
                         "neuromod evaluate t-maze-single champion.json --lifetimes 2000\nneuromod "
                         "evaluate arena --db lab.db",
                         std::make_shared<EvaluateCommand>()});

}  // namespace
}  // namespace neuromod
