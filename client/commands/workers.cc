#include "absl/strings/str_format.h"
#include "client/commands/registry.h"
#include "client/output/table.h"
#include "client/output/terminal.h"
#include "client/session/target.h"

namespace neuromod {
namespace {

class WorkersCommand : public Command {
 public:
  void Define(Flags& flags) override { target_.Define(flags); }

  absl::Status Run() override {
    ASSIGN_OR_RETURN(Control* const control, target_.Open());
    ASSIGN_OR_RETURN(const v1::ListWorkersReply fleet, control->ListWorkers());
    Table table = {{"worker", "host", "pid", "threads", "simd", "lifetimes/s", "busy", "version"},
                   {}};
    for (const v1::WorkerStatus& worker : fleet.workers()) {
      table.rows.push_back({worker.id(), worker.host(), worker.pid(), worker.threads(),
                            worker.simd(), worker.rate(),
                            absl::StrFormat("%3.0f%%", 100 * worker.busy()), worker.version()});
    }
    target_.json() ? PrintJson(ToJson(fleet)) : table.Print("table");
    for (const v1::WorkerStatus& worker : fleet.workers()) {
      for (const std::string& cause : worker.set_aside()) {
        if (!target_.json())
          Print(absl::StrCat("\nWorker ", worker.id(), " is set aside for ", cause, "\n"));
      }
    }
    if (table.rows.empty()) PrintNote("no worker is connected; start one with `neuromod-worker`\n");
    return absl::OkStatus();
  }

 private:
  Target target_;
};

const bool kWorkersRegistered =
    RegisterCommand(33, {"workers", "List a coordinator's workers", "neuromod workers",
                         std::make_shared<WorkersCommand>()});

}  // namespace
}  // namespace neuromod
