#include "client/commands/registry.h"
#include "client/commands/submit.h"
#include "client/output/terminal.h"
#include "client/session/cost.h"
#include "client/session/session.h"
#include "client/session/study_input.h"
#include "server/web/dashboard.h"
#include "worker/host/offers.h"

namespace neuromod {
namespace {

class RunCommand : public Command {
 public:
  void Define(Flags& flags) override {
    spec_.Define(flags);
    flags.Switch("--dry-run", dry_run_,
                 "Print the arms, the runs and the expected time, and store nothing");
    session_.Define(flags);
    session_.DefineTimeLimit(flags);
    target_.DefineLocal(flags);
    DefineWeb(flags, web_);
  }

  absl::Status Run() override {
    ASSIGN_OR_RETURN(Study study, spec_.Load());
    if (dry_run_) return PrintPlan(study, session_.threads(), target_.json());
    study.request.set_time_limit(session_.time_limit());
    for (const v1::Arm& arm : study.request.arms()) {
      RETURN_IF_ERROR(external::CheckOffered(TaskName(arm.spec())));
    }
    if (web_.empty()) return SubmitAndReport(study, target_, session_);
    ASSIGN_OR_RETURN(Control* const control, session_.Start(target_));
    ASSIGN_OR_RETURN(const auto dashboard, ServeDashboard(*control, web_));
    RETURN_IF_ERROR(SubmitAndReport(study, target_, session_));
    PrintNote(
        "The dashboard ends with this command, and an open page keeps the final state. To browse "
        "it again:\n  " +
        target_.CommandLine("dashboard") + "\n");
    return absl::OkStatus();
  }

 private:
  SpecInput spec_;
  Target target_;
  Session session_;
  std::string web_;
  bool dry_run_ = false;
};

const bool kRunRegistered =
    RegisterCommand(10, {"run", "Evolve in this process, on all cores",
                         "neuromod run t-maze-single\nneuromod run t-maze-double --set "
                         "network.condition=plastic --set repeats=5",
                         std::make_shared<RunCommand>()});

}  // namespace
}  // namespace neuromod
