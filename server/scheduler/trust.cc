// The part of the scheduler that decides which workers a run can use.

#include <algorithm>

#include "common/rpc/lives.h"
#include "common/text/unicode.h"
#include "server/scheduler/scheduler.h"

namespace neuromod {
namespace {

constexpr absl::Duration kAskStrangerAgain = absl::Seconds(15);

constexpr char kOtherProgram[] =
    "the program gives other numbers than the one that began this study. Put that one back, or mix "
    "the two with `neuromod resume --new-program`";

}  // namespace

bool Scheduler::CanCompute(const Worker& worker, const RunWork& run) {
  const int64_t id = worker.status.id();
  return !worker.draining() && worker.tasks.contains(run.task) && !run.errors.contains(id) &&
         (run.program == nullptr || !run.program->strangers.contains(id));
}

bool Scheduler::MayTake(const Worker& worker, const RunWork& run, absl::Time now) {
  const auto resting = [&](const std::map<int64_t, absl::Time>& until) {
    const auto found = until.find(worker.status.id());
    return found != until.end() && now < found->second;
  };
  return worker.tasks.contains(run.task) && !run.errors.contains(worker.status.id()) &&
         !resting(run.not_ready) && (run.program == nullptr || !resting(run.program->strangers));
}

bool Scheduler::AnyCanCompute(const RunWork& run) const {
  return std::ranges::any_of(workers_,
                             [&](const auto& entry) { return CanCompute(entry.second, run); });
}

void Scheduler::TakeError(const Worker& worker, const std::shared_ptr<OpenBatch>& open,
                          const std::string& error) {
  RunWork& run = runs_.at(open->run);
  open->errors[worker.status.id()] = run.errors[worker.status.id()] = error;
  // One that is known to be broken, or is leaving, says nothing of the run.
  if (AnyCanCompute(run) || worker.set_aside.contains(run.task) || worker.draining())
    return PutBack(open);
  Fail(open->run, absl::AbortedError(error));
}

void Scheduler::SetAside(int64_t id, const std::string& task, const std::string& cause) {
  const auto found = workers_.find(id);
  if (found == workers_.end() || !found->second.tasks.contains(task)) return;
  Worker& worker = found->second;
  const bool draining = worker.draining();
  LeavePool(worker);
  worker.tasks.erase(task);
  if (!draining) JoinPool(worker);
  worker.set_aside[task] = Printable(cause, /*keep_newlines=*/true);
}

bool Scheduler::CheckProgram(Worker& worker, const std::shared_ptr<OpenBatch>& open,
                             const v1::BatchResult& result, absl::Time now) {
  RunWork& run = runs_.at(open->run);
  if (run.program == nullptr || result.program().empty()) return true;
  ProgramRecord& record = *run.program;
  const int64_t id = worker.status.id();
  const std::string digest = result.program().substr(0, 64);
  // A program that was repeatable so far may turn out not to be. But while another worker repeats
  // the lifetimes, one that cannot has another program. So has a newcomer that cannot even repeat
  // them in one process.
  const auto vouches = [&](int64_t other) { return other != id && workers_.contains(other); };
  const bool unrepeatable = IsUnrepeatable(digest);
  const bool found_out = unrepeatable && std::ranges::none_of(record.shown_by, vouches) &&
                         (digest == kVariesByProcess || record.shown_by.contains(id));
  if (record.digest.empty() || found_out)
    record.digest = unrepeatable ? std::string(kUnrepeatable) : digest;
  if (digest == record.digest || record.digest == kUnrepeatable) {
    record.shown_by.insert(id);
    if (record.strangers.erase(id) > 0) worker.strange_to.erase(run.task);
    run.result->program = record.digest;
    return true;
  }
  // A worker that computed the batch had not been told which program to have. Next time it is, and
  // makes sure that its own is repeatable.
  if (result.skipped() || unrepeatable) {
    record.shown_by.erase(id);
    record.strangers[id] = now + kAskStrangerAgain;
    worker.strange_to[run.task] = run.study;
  }
  if (record.patient || AnyCanCompute(run)) {
    PutBack(open);
  } else {
    Fail(open->run, absl::AbortedError(kOtherProgram));
  }
  return false;
}

std::string Scheduler::Hindrance(int64_t id, const std::string& task) const {
  const auto run = runs_.find(id);
  if (run == runs_.end() ? Threads(task) > 0 : AnyCanCompute(run->second)) return "";
  for (const auto& [number, worker] : workers_) {
    const std::string who = absl::StrCat("on worker ", number, ", ");
    if (worker.set_aside.contains(task)) return who + worker.set_aside.at(task);
    if (run == runs_.end() || worker.draining() || !worker.tasks.contains(task)) continue;
    const auto error = run->second.errors.find(number);
    return who +
           (error == run->second.errors.end() ? kOtherProgram : Printable(error->second, true));
  }
  return "";
}

}  // namespace neuromod
