// neuromod-server: the coordinator as a service.

#include <spdlog/spdlog.h>

#include <ctime>
#include <filesystem>

#include "common/base/version.h"
#include "common/cli/command.h"
#include "common/platform/clock.h"
#include "common/platform/file_lock.h"
#include "common/platform/ports.h"
#include "common/platform/process.h"
#include "common/platform/resources.h"
#include "server/coordinator/coordinator.h"
#include "server/coordinator/local_control.h"
#include "server/service/listener.h"
#include "server/store/reader.h"
#include "server/web/dashboard.h"
#include "server/web/metrics.h"

namespace neuromod {
namespace {

class ServerCommand : public Command {
 public:
  void Define(Flags& flags) override {
    flags.Text("--db", "FILE", database_, "The database, which is made if it is missing");
    flags.Text("--listen", "HOST:PORT", listen_,
               "Where to serve; port 0 picks a free one (default: " + listen_ + ")");
    flags.Text("--advertise", "HOST[:PORT]", advertise_,
               "The address in the access files (default: --listen, with this host's name for "
               "0.0.0.0)");
    flags.Text("--access", "DIR", folder_,
               "The folder of the key and the access files (default: $NEUROMOD_ACCESS, else "
               "$XDG_STATE_HOME/neuromod)");
    flags.Switch("--new-access", new_access_,
                 "Replace the key and both tokens, and exit; a running server follows at once");
    DefineWeb(flags, web_);
    flags.Text("--metrics", "HOST:PORT", metrics_, "Serve /metrics and /healthz over HTTP");
    DefineExitWhenIdle(flags, idle_seconds_, "with no run queued or running");
    DefineLogLevel(flags);
  }

  absl::Status Run() override {
    folder_ = std::filesystem::absolute(AccessFolder(folder_));
    const auto address = ParseAddress(listen_);
    RETURN_IF_ERROR(InContext("--listen", address.status()));
    address_ = *address;
    RETURN_IF_ERROR(InContext("--advertise", ParseAddress(Advertised()).status()));
    if (new_access_) return ReplaceAccess();
    if (database_.empty()) return BadInput("--db FILE is required; see `neuromod-server --help`");

    CatchStopSignals();
    IgnoreBrokenPipes();
    RaiseFileLimit();
    const std::string me = absl::StrCat("neuromod-server (", ThisProcess(), ")");
    // A database that is in use says best who has it. Any other is made or migrated only for a
    // server that can start.
    if (!FileLock::Holder(LockPath(database_))) {
      RETURN_IF_ERROR(CheckFormat(database_));
      RETURN_IF_ERROR(ClaimPortAndFolder(me).status());
    }
    const auto busy_seconds = [cores = AvailableCores()] {
      return static_cast<double>(std::clock()) / CLOCKS_PER_SEC / cores;
    };
    const std::string holder =
        absl::StrCat(me, "; reach it with `neuromod submit --access ", folder_,
                     "` and the other commands, or use another --db");
    ASSIGN_OR_RETURN(const auto coordinator,
                     Coordinator::Open({.database = database_,
                                        .holder = holder,
                                        .fingerprints = ExpectedFingerprints(),
                                        .takes_up_all = true,
                                        .workers_may_join = true,
                                        .busy_seconds = busy_seconds}));
    ASSIGN_OR_RETURN(const auto claim, ClaimPortAndFolder(me));
    std::unique_ptr<HttpServer> metrics;
    if (!metrics_.empty()) {
      ASSIGN_OR_RETURN(metrics, ServeMetrics(*coordinator, metrics_));
      spdlog::info("metrics at http://{}/metrics", metrics->address().text());
    }
    for (bool again = true; again;) {
      ASSIGN_OR_RETURN(again, Serve(*coordinator));
    }
    RETURN_IF_ERROR(coordinator->Close());
    spdlog::info("stopped; all progress is saved");
    return absl::OkStatus();
  }

 private:
  absl::StatusOr<std::unique_ptr<FileLock>> ClaimPortAndFolder(const std::string& me) const {
    RETURN_IF_ERROR(CheckPortIsFree(address_, "--listen"));
    RETURN_IF_ERROR(MakeAccessFolder(folder_));
    auto claim = FileLock::Take(folder_ + "/server.lock", me);
    if (absl::IsAlreadyExists(claim.status())) {
      return absl::AlreadyExistsError(absl::StrCat(folder_, " is the access folder of ",
                                                   claim.status().message(),
                                                   "; give this one its own with --access DIR"));
    }
    return claim;
  }

  std::string Advertised() const {
    if (ParseAddress(advertise_).ok()) return advertise_;
    const std::string host = IsEveryInterface(address_) ? HostName() : address_.host;
    return Address{advertise_.empty() ? host : advertise_, address_.port}.text();
  }

  absl::Status ReplaceAccess() const {
    RETURN_IF_ERROR(MakeAccessFolder(folder_));
    const auto old = ReadAccess(AccessPath(folder_, Role::kClient));
    ASSIGN_OR_RETURN(const Identity identity, NewIdentity(folder_));
    RETURN_IF_ERROR(PublishAccess(folder_, identity,
                                  old.ok() && advertise_.empty() ? old->address : Advertised()));
    spdlog::info("new access files are in {}; copies of the old ones no longer work", folder_);
    return absl::OkStatus();
  }

  // Returns true when the identity has been replaced, and false when it is time to stop.
  absl::StatusOr<bool> Serve(Coordinator& coordinator) {
    absl::StatusOr<Identity> identity = ReadIdentity(folder_);
    if (absl::IsNotFound(identity.status())) identity = NewIdentity(folder_);
    RETURN_IF_ERROR(identity.status());
    const std::unique_ptr<Control> control = ControlOf(coordinator);
    std::unique_ptr<HttpServer> dashboard;  // Its token is replaced when the others are.
    if (!web_.empty()) {
      ASSIGN_OR_RETURN(dashboard, ServeDashboard(*control, web_));
      web_ = dashboard->address().text();
    }
    ASSIGN_OR_RETURN(const auto listener, Listener::OnNetwork(coordinator, *identity, address_));
    address_.port = listener->port();
    RETURN_IF_ERROR(PublishAccess(folder_, *identity, Advertised()));
    spdlog::info("neuromod {} is listening on {}, with database {} and access files in {}",
                 Version(), address_.text(), database_, folder_);
    absl::Time busy = SteadyNow();
    while (SleepUnlessStopped(absl::Milliseconds(500))) {
      if (const auto now = ReadIdentity(folder_); now.ok() && *now != *identity) return true;
      if (!coordinator.Idle()) busy = SteadyNow();
      if (idle_seconds_ >= 0 && SteadyNow() - busy > absl::Seconds(idle_seconds_ + 0.1)) break;
    }
    return false;
  }

  std::string database_, listen_ = "127.0.0.1:7878", advertise_, folder_, metrics_, web_;
  bool new_access_ = false;
  int64_t idle_seconds_ = -1;
  Address address_;
};

}  // namespace
}  // namespace neuromod

int main(int argc, char** argv) {
  neuromod::Main(argc, argv,
                 {"neuromod-server",
                  "Coordinate runs: keep them in a database, and hand their lifetimes to workers.",
                  "neuromod-server --db lab.db                       # for this machine\n"
                  "neuromod-server --db lab.db --listen 0.0.0.0:0    # for a cluster",
                  std::make_shared<neuromod::ServerCommand>()});
}
