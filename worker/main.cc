// neuromod-worker: simulates lifetimes for a coordinator.

#include <spdlog/spdlog.h>

#include "common/base/version.h"
#include "common/cli/command.h"
#include "common/platform/process.h"
#include "common/rpc/channel.h"
#include "common/simd/dispatch.h"
#include "worker/host/offers.h"
#include "worker/loop/fingerprint.h"
#include "worker/loop/worker.h"

namespace neuromod {
namespace {

class WorkerCommand : public Command {
 public:
  void Define(Flags& flags) override {
    flags.Text("--access", "DIR", folder_,
               "The folder that holds worker.json, or that file (default: $NEUROMOD_ACCESS, else "
               "$XDG_STATE_HOME/neuromod)");
    flags.Text("--server", "HOST:PORT", server_, "In place of the address in worker.json");
    DefineThreads(flags, threads_);
    external::DefineOffers(flags);
    DefineExitWhenIdle(flags, idle_seconds_, "with no batch to compute");
    DefineLogLevel(flags);
  }

  absl::Status Run() override {
    if (!server_.empty()) RETURN_IF_ERROR(InContext("--server", ParseAddress(server_).status()));
    // A file that is missing may be on its way, but one that is wrong will stay so.
    if (const absl::Status access = Reach().status(); !absl::IsNotFound(access)) {
      RETURN_IF_ERROR(access);
    }
    RETURN_IF_ERROR(CapSimdFromEnvironment());
    CatchStopSignals();
    IgnoreBrokenPipes();
    WorkerOptions options;
    options.connect = [this] { return Reach(); };
    options.threads = static_cast<int>(threads_);
    ASSIGN_OR_RETURN(options.fingerprints, ComputeFingerprints());
    external::AddOfferedTasks(options.fingerprints);
    if (idle_seconds_ >= 0) options.exit_when_idle = absl::Seconds(idle_seconds_);
    options.should_stop = StopRequested;
    spdlog::info("neuromod {} worker: {} threads, {}", Version(), threads_, SimdLevel());
    return Work(options);
  }

 private:
  absl::StatusOr<std::shared_ptr<Connection>> Reach() const {
    ASSIGN_OR_RETURN(Access access, ReadAccess(AccessPath(AccessFolder(folder_), Role::kWorker)));
    if (!server_.empty()) access.address = server_;
    return std::make_shared<Connection>(Connect(access));
  }

  std::string folder_, server_;
  int64_t threads_ = 1, idle_seconds_ = -1;
};

}  // namespace
}  // namespace neuromod

int main(int argc, char** argv) {
  neuromod::Main(
      argc, argv,
      {"neuromod-worker",
       "Simulate lifetimes for a coordinator. A worker may join and leave at any time.",
       "neuromod-worker\nneuromod-worker --access ~/lab-access --threads 8 --exit-when-idle\n"
       "neuromod-worker --task 'mine=python3 mine.py'",
       std::make_shared<neuromod::WorkerCommand>()});
}
