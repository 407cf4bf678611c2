#include "client/session/target.h"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <cerrno>

#include "client/session/remote_control.h"
#include "common/rpc/access.h"
#include "common/text/words.h"
#include "server/coordinator/local_control.h"

namespace neuromod {

void Target::Define(Flags& flags) {
  flags.Text("--db", "FILE", database_,
             "Work on this database, with no coordinator (default, if none is up: neuromod.db)");
  flags.Text("--access", "DIR", access_,
             "Reach the coordinator whose client.json is here (default: $NEUROMOD_ACCESS, else "
             "$XDG_STATE_HOME/neuromod)");
  flags.Switch("--json", json_, "Print JSON");
}

void Target::DefineLocal(Flags& flags) {
  local_only_ = true;
  flags.Text("--db", "FILE", database_, "The database to record in (default: neuromod.db)");
  flags.Switch("--json", json_, "Print JSON");
}

absl::StatusOr<Control*> Target::Open() {
  if (control_ != nullptr) return control_.get();
  spdlog::set_pattern("%l: %v");  // The store's warnings then read like the command's own.
  if (!database_.empty() && !access_.empty()) return BadInput("give --db or --access, not both");
  if (database_.empty() && !local_only_) {
    auto coordinator = ControlOfRemote(AccessPath(AccessFolder(access_), Role::kClient));
    remote_ = coordinator.ok();
    if (remote_) return (control_ = *std::move(coordinator)).get();
    if (!access_.empty() || !absl::IsUnavailable(coordinator.status())) return coordinator.status();
  }
  return (control_ = ControlOfDatabase(database())).get();
}

std::string Target::source() const {
  return remote_ ? AccessPath(AccessFolder(access_), Role::kClient) : database();
}

std::string Target::CommandLine(const std::string& words) const {
  std::string line = absl::StrCat(ShellQuote(program_invocation_name), " ", words);
  if (!remote_) absl::StrAppend(&line, " --db ", ShellQuote(database()));
  if (!access_.empty()) absl::StrAppend(&line, " --access ", ShellQuote(access_));
  return line;
}

Flags::Flag& DefineRun(Flags& flags, int64_t& run) {
  return flags.Number("RUN", 1, INT64_MAX, run, "A run's id, as `neuromod list` shows it");
}

absl::StatusOr<v1::RunDetail> FetchRun(Control& control, int64_t run) {
  v1::GetRunRequest request;
  request.set_run(run);
  request.set_trace(true);
  return control.GetRun(request);
}

absl::StatusOr<v1::RunDetail> FetchRunWithoutTrace(Control& control, int64_t run) {
  v1::GetRunRequest request;
  request.set_run(run);
  return control.GetRun(request);
}

}  // namespace neuromod
