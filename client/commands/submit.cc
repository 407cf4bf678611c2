#include "client/commands/submit.h"

#include "client/commands/registry.h"
#include "client/output/runs.h"
#include "client/output/terminal.h"
#include "client/session/cost.h"

namespace neuromod {
namespace {

class SubmitCommand : public Command {
 public:
  void Define(Flags& flags) override {
    spec_.Define(flags);
    flags.Switch("--wait", wait_, "Show progress until the runs end; with --db, compute them here");
    flags.Text(
        "--request-id", "TEXT", request_id_,
        "A second submit with the same text and spec makes nothing, and reports the first study");
    flags.Switch("--dry-run", dry_run_,
                 "Print the arms, the runs and the expected time, and store nothing");
    session_.Define(flags);
    session_.DefineTimeLimit(flags);
    target_.Define(flags);
  }

  absl::Status Run() override {
    ASSIGN_OR_RETURN(Study study, spec_.Load());
    study.request.set_request_id(request_id_);
    study.request.set_time_limit(session_.time_limit());
    ASSIGN_OR_RETURN(Control* const control, target_.Open());
    if (dry_run_) {
      int threads = 0;
      const v1::ListWorkersReply fleet = control->ListWorkers().value_or(v1::ListWorkersReply());
      for (const v1::WorkerStatus& worker : fleet.workers()) threads += worker.threads();
      return PrintPlan(study, threads > 0 ? threads : session_.threads(), target_.json());
    }
    if (!target_.remote() && !target_.named()) {
      return absl::UnavailableError(
          "no coordinator is running; start `neuromod-server --db FILE` and `neuromod-worker`, or "
          "use `neuromod run`, which needs neither");
    }
    session_.OffersWereAsked();
    if (wait_) return SubmitAndReport(study, target_, session_);

    ASSIGN_OR_RETURN(const v1::RunFilter filter, study.Submit(*control));
    ASSIGN_OR_RETURN(const auto runs, control->AllRuns(filter));
    if (target_.json()) {
      PrintJson(RunsJson(runs));
    } else {
      Print(absl::StrCat(
          "Study ", filter.study(), ": ", runs.size() == 1 ? "run " : "runs ", runs[0].id(),
          runs.size() == 1 ? "" : absl::StrCat(" to ", runs.back().id()), ". To follow it:\n  ",
          target_.CommandLine(absl::StrCat("watch --study ", filter.study())), "\n"));
    }
    if (!runs[0].waiting().empty()) PrintNote("waiting: " + runs[0].waiting() + "\n");
    return absl::OkStatus();
  }

 private:
  SpecInput spec_;
  Target target_;
  Session session_;
  std::string request_id_;
  bool wait_ = false, dry_run_ = false;
};

const bool kSubmitRegistered =
    RegisterCommand(20, {"submit", "Send a study to a coordinator",
                         "neuromod submit t-maze-double --set repeats=20 --set "
                         "sweep.network.condition=plastic,modulatory",
                         std::make_shared<SubmitCommand>()});

}  // namespace

absl::Status SubmitAndReport(const Study& study, Target& target, Session& session) {
  std::set<std::string> tasks;
  for (const v1::Arm& arm : study.request.arms()) tasks.insert(TaskName(arm.spec()));
  ASSIGN_OR_RETURN(Control* const control, session.Start(target, tasks));
  ASSIGN_OR_RETURN(const v1::RunFilter filter, study.Submit(*control));
  ASSIGN_OR_RETURN(const auto runs, session.Await(filter));
  return session.Report(filter, runs);
}

}  // namespace neuromod
