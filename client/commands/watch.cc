#include "client/commands/registry.h"
#include "client/output/runs.h"
#include "client/session/follow.h"
#include "common/platform/file_lock.h"
#include "common/platform/process.h"
#include "server/store/reader.h"

namespace neuromod {
namespace {

class WatchCommand : public Command {
 public:
  void Define(Flags& flags) override {
    DefineRun(flags, run_);
    flags.Number("--study", 1, INT64_MAX, study_, "All runs of this study");
    flags.Switch("--all", all_, "Every run, which is the default");
    target_.Define(flags);
  }

  absl::Status Run() override {
    ASSIGN_OR_RETURN(Control* const control, target_.Open());
    v1::RunFilter filter;
    filter.set_run(run_);
    filter.set_study(study_);
    CatchStopSignals();
    ASSIGN_OR_RETURN(const auto runs, Follow(*control, filter, [&] { return Unattended(); }));
    if (run_ != 0 || study_ != 0) return ReportOutcome(target_, *control, runs);
    target_.json() ? PrintJson(RunsJson(runs)) : RunsTable(runs).Print("table");
    return absl::OkStatus();
  }

 private:
  // Fails once nobody has had the database open for two looks: nothing would ever end.
  absl::Status Unattended() {
    const bool attended = target_.remote() || FileLock::Holder(LockPath(target_.database()));
    looks_alone_ = attended ? 0 : looks_alone_ + 1;
    if (looks_alone_ < 2) return absl::OkStatus();
    return absl::FailedPreconditionError(absl::StrCat(
        "no coordinator is running; start neuromod-server, or carry on here:\n  ",
        target_.CommandLine(run_ != 0 ? absl::StrCat("resume ", run_) : "resume --all")));
  }

  Target target_;
  int64_t run_ = 0, study_ = 0;
  bool all_ = false;
  int looks_alone_ = 0;
};

const bool kWatchRegistered = RegisterCommand(
    32, {"watch", "Show progress until a run, a study or everything ends",
         "neuromod watch 1\nneuromod watch --study 2", std::make_shared<WatchCommand>()});

}  // namespace
}  // namespace neuromod
