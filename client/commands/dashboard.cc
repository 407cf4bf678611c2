#include "server/web/dashboard.h"

#include "client/commands/registry.h"
#include "client/output/terminal.h"
#include "client/session/target.h"
#include "common/platform/process.h"
#include "server/web/views.h"

namespace neuromod {
namespace {

class DashboardCommand : public Command {
 public:
  void Define(Flags& flags) override {
    DefineWeb(flags, address_);
    target_.Define(flags);
  }

  absl::Status Run() override {
    ASSIGN_OR_RETURN(Control* const control, target_.Open());
    RETURN_IF_ERROR(StudiesView(*control, 1).status());  // Is there anything to serve?
    CatchStopSignals();
    ASSIGN_OR_RETURN(const auto dashboard, ServeDashboard(*control, address_));
    PrintNote("Ctrl-C stops it.\n");
    while (SleepUnlessStopped(absl::Hours(1))) continue;
    return absl::OkStatus();
  }

 private:
  Target target_;
  std::string address_ = kAnyLoopbackPort;
};

const bool kDashboardRegistered =
    RegisterCommand(76, {"dashboard", "Serve live pages for a database or a coordinator",
                         "neuromod dashboard --db lab.db\nneuromod dashboard --web 8080",
                         std::make_shared<DashboardCommand>()});

}  // namespace
}  // namespace neuromod
