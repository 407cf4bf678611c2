#include "client/session/session.h"

#include <spdlog/spdlog.h>

#include <atomic>
#include <iostream>
#include <thread>

#include "absl/strings/match.h"
#include "client/output/runs.h"
#include "client/output/terminal.h"
#include "client/session/follow.h"
#include "client/session/same_program.h"
#include "common/platform/process.h"
#include "common/platform/resources.h"
#include "common/simd/dispatch.h"
#include "server/coordinator/coordinator.h"
#include "server/coordinator/local_control.h"
#include "server/scheduler/scheduler.h"
#include "server/service/listener.h"
#include "server/store/reader.h"
#include "worker/host/offers.h"
#include "worker/loop/fingerprint.h"
#include "worker/loop/worker.h"

namespace neuromod {
namespace {

constexpr char kAnotherCommand[] = "another neuromod command";

// As a command line names them.
std::string Which(const v1::RunFilter& filter) {
  return filter.run() != 0     ? absl::StrCat(filter.run())
         : filter.study() != 0 ? absl::StrCat("--study ", filter.study())
                               : "--all";
}

// Python's callback answers this.
bool AskWhetherToStop(int64_t run, const GenerationSummary& row) {
  Json json = {{"run", run},
               {"generation", row.generation},
               {"best", row.best},
               {"mean", row.mean},
               {"sd", row.sd},
               {"standard_neurons", row.standard_neurons},
               {"modulatory_neurons", row.modulatory_neurons},
               {"lifetimes", row.spent.lifetimes},
               {"actions", row.spent.actions ? Json(*row.spent.actions) : Json()}};
  if (row.coverage)
    json.update({{"coverage", row.coverage->share}, {"qd_score", row.coverage->qd_score}});
  static absl::Mutex mutex(absl::kConstInit);
  const absl::MutexLock lock(&mutex);
  PrintNote(absl::StrCat("generation: ", Dump(json), "\n"));
  std::string answer;
  return std::getline(std::cin, answer) && answer == "stop";
}

}  // namespace

// The same coordinator and worker as a cluster's, on gRPC's in-process channel.
struct Session::Local {
  Local(std::unique_ptr<Coordinator> opened, WorkerOptions options)
      : coordinator(std::move(opened)),
        control(ControlOf(*coordinator)),
        listener(Listener::InProcess(*coordinator)) {
    options.connect = listener->Connector();
    options.should_stop = [this] { return stop.load(); };
    options.grace = absl::ZeroDuration();
    worker = std::thread([this, options] {
      worker_end = Work(options);
      worker_ended = true;
    });
    while (coordinator->Workers().workers().empty() && !worker_ended) {
      absl::SleepFor(absl::Milliseconds(1));
    }
  }

  ~Local() {
    stop = true;
    worker.join();
  }

  // Why runs cannot go on. Another program's lock on the database is waited out.
  absl::Status Trouble() {
    if (worker_ended) return worker_end;
    const absl::Status trouble = coordinator->Trouble();
    return absl::IsAborted(trouble) ? absl::OkStatus() : trouble;
  }

  const std::unique_ptr<Coordinator> coordinator;
  const std::unique_ptr<Control> control;
  const std::unique_ptr<Listener> listener;
  std::atomic<bool> stop = false, worker_ended = false;
  absl::Status worker_end;
  std::thread worker;
};

void Session::Define(Flags& flags) {
  DefineThreads(flags, threads_);
  threads_ = 0;
  external::DefineOffers(flags);
  flags.Switch("--take-turns", take_turns_,
               "If another command is computing on the database, wait for it");
  flags.Switch(
      "--ask", ask_,
      "Print each generation on stderr, and read a line: \"stop\" makes it the run's last");
}

std::string Session::GivenFlags() const {
  return (threads_ > 0 ? absl::StrCat(" --threads ", threads_) : "") + external::OfferFlags();
}

int Session::threads() const {
  return threads_ > 0 ? static_cast<int>(threads_) : AvailableCores();
}

void Session::DefineTimeLimit(Flags& flags) {
  flags.Duration("--time-limit", time_limit_,
                 "Pause the runs that have not ended this long from now, as in 90s, 10m or 2h");
}

absl::StatusOr<bool> Session::AcceptsNewProgram(Target& target,
                                                const std::vector<v1::RunStatus>& runs,
                                                bool allowed) const {
  if (target.remote()) return allowed;
  ASSIGN_OR_RETURN(Control* const control, target.Open());
  RETURN_IF_ERROR(CapSimdFromEnvironment());
  spdlog::set_level(spdlog::level::off);
  ASSIGN_OR_RETURN(const bool other, OffersOtherProgram(*control, runs));
  if (other && !allowed) return absl::AbortedError(kOtherProgram);
  return other;
}

absl::StatusOr<Control*> Session::Start(Target& target, const std::set<std::string>& tasks) {
  if (control_ != nullptr) return control_;
  target_ = &target;
  ASSIGN_OR_RETURN(control_, target.Open());
  CatchStopSignals();
  if (target.remote()) {
    if (external::Offers().empty() || offers_were_asked_) return control_;
    return BadInput("--task: this command uses a coordinator, whose workers choose their own ",
                    "programs; give the flag to neuromod-worker");
  }

  CheckFormat(target.database()).IgnoreError();  // For its warnings. Opening finds its errors.
  spdlog::set_level(spdlog::level::off);         // Progress and errors are this command's to show.
  RETURN_IF_ERROR(CapSimdFromEnvironment());
  WorkerOptions options;
  options.threads = threads();
  ASSIGN_OR_RETURN(options.fingerprints, ComputeFingerprints(tasks));
  external::AddOfferedTasks(options.fingerprints);
  const std::string holder = absl::StrCat(
      kAnotherCommand, " (", ThisProcess(),
      "); wait for it, use another --db, or let neuromod-server run several studies at once");
  const auto open = [&] {
    return Coordinator::Open({.database = target.database(),
                              .holder = holder,
                              .fingerprints = options.fingerprints,
                              .stops = ask_ ? AskWhetherToStop : nullptr});
  };
  auto coordinator = open();
  const auto may_wait = [&] {
    return take_turns_ && absl::StrContains(coordinator.status().message(), kAnotherCommand);
  };
  if (may_wait()) PrintNote(absl::StrCat("waiting for its turn at ", target.database(), "\n"));
  while (may_wait() && SleepUnlessStopped(absl::Milliseconds(50))) coordinator = open();
  RETURN_IF_ERROR(coordinator.status());
  local_ = std::make_shared<Local>(*std::move(coordinator), std::move(options));
  return control_ = local_->control.get();
}

absl::StatusOr<std::vector<v1::RunStatus>> Session::Await(const v1::RunFilter& filter) {
  // No other worker can join this process, so a task that it does not offer would wait for ever.
  absl::Status offered;
  if (local_ != nullptr) {
    ASSIGN_OR_RETURN(const auto awaited, control_->AllRuns(filter));
    for (const v1::RunStatus& run : awaited) {
      if (IsActive(run)) offered.Update(external::CheckOffered(run.task()));
    }
  }
  auto runs = Follow(*control_, filter, [&] {
    return local_ == nullptr || !offered.ok() ? offered : local_->Trouble();
  });
  if (runs.ok()) return runs;
  if (local_ == nullptr) {
    return absl::AbortedError(absl::StrCat(runs.status().message(),
                                           "; the coordinator goes on. To follow it again:\n  ",
                                           target_->CommandLine("watch " + Which(filter))));
  }
  v1::ChangeRequest pause;
  pause.set_action(v1::ChangeRequest::PAUSE);
  *pause.mutable_filter() = filter;
  const bool paused = control_->Change(pause).ok();
  return absl::AbortedError(absl::StrCat(
      runs.status().message(), paused ? "; paused, with nothing lost" : "; what was saved is safe",
      ". To carry on:\n  ", CarryOn(filter)));
}

absl::Status Session::Report(const v1::RunFilter& filter,
                             const std::vector<v1::RunStatus>& runs) const {
  const auto paused = std::ranges::count(runs, RunState::kPaused, StateOf);
  absl::Status status = ReportOutcome(*target_, *control_, runs);
  if (time_limit_ == 0 || paused == 0) return status;
  PrintNote(absl::StrCat("Paused at the time limit, with nothing lost. To carry on:\n  ",
                         CarryOn(filter), "\n"));
  std::vector<v1::RunStatus> others = runs;
  std::erase_if(others, [](const v1::RunStatus& run) { return StateOf(run) == RunState::kPaused; });
  return CheckAllDone(others);
}

std::string Session::CarryOn(const v1::RunFilter& filter) const {
  if (!carry_on_.empty()) return carry_on_;
  return target_->CommandLine("resume " + Which(filter) + GivenFlags());
}

}  // namespace neuromod
