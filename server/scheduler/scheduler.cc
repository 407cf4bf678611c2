#include "server/scheduler/scheduler.h"

#include <algorithm>
#include <cmath>

#include "common/text/unicode.h"

namespace neuromod {
namespace {

constexpr absl::Duration kRestAfterSkip = absl::Milliseconds(300);

std::string Whereabouts(const v1::WorkerStatus& worker) {
  return absl::StrCat(worker.host(), " (pid ", worker.pid(), ")");
}

}  // namespace

JobResult JobEnd::Join() const {
  JobResult joined(*job);
  for (const auto& [batch, result] : batches) joined.Add(*job, batch, result);
  return joined;
}

int64_t Scheduler::Join(const v1::Hello& hello, std::set<std::string> tasks, absl::Time now) {
  for (const int64_t id : under_way_) {
    for (const auto& [first, open] : runs_.at(id).open) open->blame.Clear(hello.instance());
  }
  return workers_.Join(hello, std::move(tasks), now).id();
}

void Scheduler::Leave(int64_t id, absl::Time now) {
  ConnectedWorker& worker = workers_.at(id);
  const bool died = !worker.draining;
  workers_.Drain(worker);
  while (!worker.leases.empty()) {
    const auto open = workers_.Release(worker, worker.leases.begin()->first, now).open;
    if (open->settled) continue;
    if (died) {
      open->blame.Add(worker.instance);
      Retry(open,
            absl::StrCat("a batch killed ", Blame::kMaxTries, " workers in a row, the last on ",
                         Whereabouts(worker.status), "; see that worker's log and memory limit"),
            now);
    } else {
      PutBack(open);
    }
  }
  for (const int64_t run : under_way_) {
    if (const auto& program = runs_.at(run).program) program->Forget(id);
  }
  workers_.Remove(id);
}

Lease Scheduler::Find(int64_t worker, int64_t lease) {
  const auto& leases = workers_.at(worker).leases;
  const auto held = leases.find(lease);
  if (held == leases.end() || held->second.open->settled) return {};
  const OpenBatch& open = *held->second.open;
  return {worker, lease, open.run, runs_.at(open.run).job, open.batch};
}

absl::Status Scheduler::Complete(int64_t id, v1::BatchResult result, const absl::Status& fit,
                                 absl::Time now) {
  ConnectedWorker& worker = workers_.at(id);
  if (!worker.leases.contains(result.id())) {
    return BadInput("that is not the id of a batch it holds");
  }
  const Held held = workers_.Release(worker, result.id(), now);
  const std::shared_ptr<OpenBatch>& open = held.open;
  if (open->settled) return absl::OkStatus();
  RunWork& run = runs_.at(open->run);
  run.keeper = 0;
  if (!result.error().empty()) {
    TakeError(worker, open, result.error().substr(0, 4000));
  } else if (!CheckProgram(worker, held, result, now)) {
    return absl::OkStatus();
  } else if (result.skipped()) {
    if (!held.needs_kept) run.not_ready[id] = now + kRestAfterSkip;
    PutBack(open);
  } else if (fit.ok()) {
    Accept(worker, held, std::move(result), now);
  } else {
    open->blame.Add("");
    Retry(
        open,
        absl::StrCat("a batch went wrong on ", Blame::kMaxTries, " workers in a row, the last on ",
                     Whereabouts(worker.status), ": ", fit.message()),
        now);
    return fit;
  }
  return absl::OkStatus();
}

void Scheduler::Accept(ConnectedWorker& worker, const Held& held, v1::BatchResult result,
                       absl::Time now) {
  OpenBatch& open = *held.open;
  RunWork& run = runs_.at(open.run);
  for (const auto& [other, error] : open.errors) workers_.SetAside(other, run.group->task, error);
  if (!run.job->survey()) {
    const double slowness = worker.pace.slowness();
    const double cost = std::max(result.seconds() / open.batch.count, 1e-9) / slowness;
    const double surprise =
        run.cost.Learn(cost, slowness, *run.job, run.program != nullptr, run.group->costs);
    const double waited = absl::ToDoubleSeconds(now - held.since) - result.turnaround();
    workers_.Learn(worker, result, surprise, waited, now);
    throttle_.Computed(result.seconds());
  }
  if (result.kept()) std::tie(run.keeper, run.kept_lease) = std::pair(worker.id(), result.id());
  placement_.Withdraw(open);
  run.open.erase(open.batch.first);
  run.done.push_back({open.batch, std::move(result)});
  run.missing -= open.batch.count;
  if (run.missing == 0) {
    ends_.push_back({open.run, absl::OkStatus(), std::exchange(run.job, nullptr),
                     std::exchange(run.done, {}), run.program ? run.program->Digest() : ""});
  }
  placement_.Update(open.run, run);
}

ConnectedWorker* Scheduler::UseAnyFor(const RunWork& run) {
  ConnectedWorker* found = nullptr;
  for (auto& [id, worker] : workers_.all()) {
    if (!run.Suits(worker)) continue;
    if (worker.pool != nullptr) return &worker;
    found = &worker;
  }
  if (found != nullptr) workers_.Unpark(*found);
  return found;
}

void Scheduler::TakeError(const ConnectedWorker& worker, const std::shared_ptr<OpenBatch>& open,
                          const std::string& error) {
  RunWork& run = runs_.at(open->run);
  open->errors[worker.id()] = run.errors[worker.id()] = error;
  // One that is known to be broken, or is leaving, says nothing of the run.
  if (UseAnyFor(run) || worker.set_aside.contains(run.group->task) || worker.draining)
    return PutBack(open);
  Fail(open->run, absl::AbortedError(error));
}

bool Scheduler::CheckProgram(ConnectedWorker& worker, const Held& held,
                             const v1::BatchResult& result, absl::Time now) {
  RunWork& run = runs_.at(held.open->run);
  if (run.program == nullptr) return true;
  run.hosts[worker.id()] = result.skipped() ? 0 : held.last_witness;
  if (!result.has_program()) return true;
  const bool counts = run.program->Hear(worker.id(), result.program(), now);
  if (run.program->Differs(worker.id())) {
    worker.lacks_program[run.group->task] = run.group->study;
  } else if (const auto lacks = worker.lacks_program.find(run.group->task);
             lacks != worker.lacks_program.end() && lacks->second == run.group->study) {
    worker.lacks_program.erase(lacks);
  }
  if (counts) return true;
  if (UseAnyFor(run) || workers_may_join_) {
    PutBack(held.open);
  } else {
    Fail(held.open->run, absl::AbortedError(kOtherProgram));
  }
  return false;
}

void Scheduler::Enqueue(int64_t run, int64_t study, const std::string& task, int population) {
  runs_[run].group = &queue_.Enqueue(run, study, task, population);
}

void Scheduler::ExpectProgram(int64_t id, const std::string& task_keys,
                              v1::ExpectedProgram stored) {
  RunWork& run = runs_.at(id);
  std::shared_ptr<ProgramRecord>& record = run.group->programs[task_keys];
  if (record == nullptr) record = std::make_shared<ProgramRecord>(std::move(stored));
  run.program = record;
}

void Scheduler::AddWitness(int64_t run, v1::ExpectedProgram::Witness witness) {
  if (const auto& program = runs_.at(run).program) program->Consider(std::move(witness));
}

void Scheduler::Offer(int64_t id, std::shared_ptr<const Job> job) {
  RunWork& run = runs_.at(id);
  if (!std::exchange(run.under_way, true)) {
    under_way_.insert(id);
    queue_.Start(id, *run.group);
  }
  run.cut = 0;
  run.missing = job->lives();
  run.job = std::move(job);
  placement_.Update(id, run);
}

void Scheduler::Remove(int64_t id) {
  const auto found = runs_.find(id);
  if (found == runs_.end()) return;
  RunWork& run = found->second;
  for (const auto& [first, open] : run.open) placement_.Withdraw(*open);
  run.job = nullptr;
  run.returned.clear();
  placement_.Update(id, run);
  const int64_t study = run.group->study;
  queue_.Remove(id, *run.group);
  placement_.ForgetIfDone(study);
  under_way_.erase(id);
  runs_.erase(found);
}

std::vector<Lease> Scheduler::TakeLeases(absl::Time now, bool top_up) {
  placement_.Fill(now, top_up ? INFINITY : kLeastLoad);
  return placement_.TakeLeases();
}

void Scheduler::Tick(absl::Time now, double load) {
  const std::optional<int> threads = throttle_.Review(workers_.threads_in_use(), load, now);
  if (threads) workers_.KeepInUse(*threads);
  for (const int64_t id : under_way_) {
    RunWork& run = runs_.at(id);
    if (run.program != nullptr) placement_.Update(id, run);  // Workers may have joined.
    if (workers_.any_parked() && (run.program != nullptr || !run.errors.empty())) UseAnyFor(run);
    for (const auto& [first, open] : run.open) {
      if (now >= open->rests_until) {
        open->rests_until = absl::InfiniteFuture();
        PutBack(open);
      }
      if (open->leases.size() == 1 && now >= open->lags_from && !open->blame.suspect())
        placement_.Copy(open, now);
    }
  }
}

std::string Scheduler::Hindrance(int64_t id) const {
  const RunWork& run = runs_.at(id);
  const std::string& task = run.group->task;
  const auto suits = [&](const auto& entry) { return run.Suits(entry.second); };
  if (std::ranges::any_of(workers_.all(), suits)) return "";
  for (const auto& [number, worker] : workers_.all()) {
    const std::string who = absl::StrCat("on worker ", number, ", ");
    if (worker.set_aside.contains(task)) return who + worker.set_aside.at(task);
    if (worker.draining || !worker.tasks.contains(task)) continue;
    const auto error = run.errors.find(number);
    return who + (error == run.errors.end() ? kOtherProgram : Printable(error->second, true));
  }
  return "";
}

void Scheduler::PutBack(const std::shared_ptr<OpenBatch>& open) {
  if (!open->leases.empty()) return;
  RunWork& run = runs_.at(open->run);
  run.returned.push_back(open);
  placement_.Update(open->run, run);
}

void Scheduler::Retry(const std::shared_ptr<OpenBatch>& open, const std::string& cause,
                      absl::Time now) {
  if (open->blame.fatal()) return Fail(open->run, absl::AbortedError(cause));
  if (open->blame.Rest() == absl::ZeroDuration() || !open->leases.empty()) return PutBack(open);
  open->rests_until = now + open->blame.Rest();
}

void Scheduler::Fail(int64_t run, const absl::Status& cause) {
  ends_.push_back({run, cause});
  Remove(run);
}

}  // namespace neuromod
