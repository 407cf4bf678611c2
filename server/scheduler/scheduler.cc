#include "server/scheduler/scheduler.h"

#include <algorithm>
#include <array>

namespace neuromod {
namespace {

constexpr absl::Duration kRestAfterSkip = absl::Milliseconds(300);

// Seconds that a batch is held back after each failed try. When many workers go at once, those that
// are not yet known to be dead would take it in turn, and it would get the blame. The last rest
// outlasts the time in which a silent worker is noticed.
constexpr std::array<double, Scheduler::kMaxTries - 1> kRests = {0, 0, 0.5, 10};

std::string Whereabouts(const v1::WorkerStatus& worker) {
  return absl::StrCat(worker.host(), " (pid ", worker.pid(), ")");
}

}  // namespace

v1::Batch MessageFor(const Lease& lease) {
  v1::Batch message = MessageFor(*lease.job, lease.batch, lease.parents_from);
  message.set_id(lease.id);
  message.set_run_id(lease.run);
  message.set_keep(lease.keep);
  if (lease.program) message.set_program(*lease.program);
  return message;
}

int64_t Scheduler::Join(const v1::Hello& hello, std::set<std::string> tasks, absl::Time now) {
  const double slowness = workers_.empty() ? 1 : workers_.rbegin()->second.slowness;
  Worker& worker = workers_[++last_worker_];
  worker.status.set_id(last_worker_);
  worker.status.set_host(hello.host());
  worker.status.set_pid(hello.pid());
  worker.status.set_threads(hello.threads());
  worker.status.set_simd(hello.simd());
  worker.status.set_version(hello.version());
  worker.status.mutable_tasks()->Add(tasks.begin(), tasks.end());
  worker.instance = hello.instance();
  worker.bundles = hello.bundles();
  for (const auto& [id, run] : runs_) {
    for (const auto& [first, open] : run.open)
      open->failed_tries -= open->lost_with.erase(worker.instance);
  }
  worker.tasks = std::move(tasks);
  worker.slowness = slowness;
  worker.joined = worker.updated = now;
  JoinPool(worker);
  return last_worker_;
}

void Scheduler::Drain(int64_t id) { LeavePool(workers_.at(id)); }

void Scheduler::Leave(int64_t id, absl::Time now) {
  Worker& worker = workers_.at(id);
  const bool died = !worker.draining();
  Drain(id);
  while (!worker.leases.empty()) {
    const auto open = Release(worker, worker.leases.begin()->first, now).open;
    if (open->settled) continue;
    if (died) {
      if (!worker.instance.empty()) open->lost_with.insert(worker.instance);
      Blame(open,
            absl::StrCat("a batch killed ", kMaxTries, " workers in a row, the last on ",
                         Whereabouts(worker.status), "; see that worker's log and memory limit"),
            now);
    } else {
      PutBack(open);
    }
  }
  workers_.erase(id);
}

absl::Status Scheduler::Complete(int64_t id, const v1::BatchResult& result, absl::Time now) {
  Worker& worker = workers_.at(id);
  if (!worker.leases.contains(result.id())) {
    return BadInput("that is not the id of a batch it holds");
  }
  const Held held = Release(worker, result.id(), now);
  const std::shared_ptr<OpenBatch>& open = held.open;
  if (open->settled) return absl::OkStatus();
  RunWork& run = runs_.at(open->run);
  run.keeper = 0;
  if (!result.error().empty()) {
    TakeError(worker, open, result.error().substr(0, 4000));
    return absl::OkStatus();
  }
  if (!CheckProgram(worker, open, result, now)) return absl::OkStatus();
  if (result.skipped()) {
    if (!held.needs_kept) run.not_ready[id] = now + kRestAfterSkip;
    PutBack(open);
    return absl::OkStatus();
  }
  if (absl::Status status = run.result->Add(*run.job, open->batch, result); !status.ok()) {
    Blame(open,
          absl::StrCat("a batch went wrong on ", kMaxTries, " workers in a row, the last on ",
                       Whereabouts(worker.status), ": ", status.message()),
          now);
    return status;
  }
  for (const auto& [other, error] : open->errors) SetAside(other, run.task, error);
  if (run.job->purpose != v1::SURVEY) Learn(worker, run, held, result, now);
  if (run.result->kept) std::tie(run.keeper, run.kept_lease) = std::pair(id, result.id());
  Settle(*open);
  run.open.erase(open->batch.first);
  run.missing -= open->batch.count;
  if (run.missing == 0) {
    ends_.push_back({open->run, std::move(run.result)});
    run.job = nullptr;
  }
  UpdateReady(open->run, run);
  return absl::OkStatus();
}

void Scheduler::Offer(int64_t id, int64_t study_id, const std::string& task,
                      std::shared_ptr<const Job> job, std::shared_ptr<ProgramRecord> program) {
  Study& study = studies_[study_id];
  RunWork& run = runs_[id];
  if (run.line == nullptr) {
    run.study = study_id;
    run.task = task;
    run.line = &study.lines[task];
    longest_line_ = std::max(longest_line_, ++run.line->runs);
  }
  // A study that is new or has been idle starts level with the others, and has no time saved up.
  SetUsed(study_id, study, std::max(study.used, front_ - kLongestBatch));
  run.line->programs = program != nullptr;
  run.program = std::move(program);
  run.result = std::make_shared<JobResult>(*job);
  run.cut = 0;
  run.missing = job->lives();
  run.job = std::move(job);
  UpdateReady(id, run);
}

void Scheduler::Remove(int64_t id) {
  const auto found = runs_.find(id);
  if (found == runs_.end()) return;
  const RunWork& run = found->second;
  for (const auto& [first, open] : run.open) Settle(*open);
  SetReady(id, run, false);
  auto& lines = studies_.at(run.study).lines;
  if (--run.line->runs == 0) lines.erase(run.task);
  if (lines.empty()) studies_.erase(run.study);
  runs_.erase(found);
}

void Scheduler::Tick(absl::Time now) {
  longest_line_ = 0;
  for (const auto& [id, run] : runs_) {
    longest_line_ = std::max(longest_line_, run.line->runs);
    if (run.program != nullptr) UpdateReady(id, run);  // Workers may have joined.
    for (const auto& [first, open] : run.open) {
      if (now >= open->rests_until) {
        open->rests_until = absl::InfiniteFuture();
        PutBack(open);
      }
      if (open->leases.size() != 1 || now < open->lags_from || open->suspect()) continue;
      Worker* const idle = LeastLoaded(run, {now, 1}, open->leases.begin()->second);
      if (idle != nullptr) Grant(*idle, open, now);
    }
  }
}

Scheduler::Held Scheduler::Release(Worker& worker, int64_t lease, absl::Time now) {
  const double old_load = worker.load();
  if (old_load >= 1) worker.last_full = now;
  Held held = std::move(worker.leases.extract(lease).mapped());
  held.open->leases.erase(lease);
  worker.held_seconds -= held.seconds;
  worker.hurried -= held.hurried ? 1 : 0;
  worker.alone = false;
  Reindex(worker, old_load);
  return held;
}

void Scheduler::PutBack(const std::shared_ptr<OpenBatch>& open) {
  if (!open->leases.empty()) return;
  RunWork& run = runs_.at(open->run);
  run.returned.push_back(open);
  UpdateReady(open->run, run);
}

void Scheduler::Blame(const std::shared_ptr<OpenBatch>& open, const std::string& cause,
                      absl::Time now) {
  if (++open->failed_tries == kMaxTries) return Fail(open->run, absl::AbortedError(cause));
  const double rest = kRests[open->failed_tries - 1];
  if (rest == 0 || !open->leases.empty()) return PutBack(open);
  open->rests_until = now + absl::Seconds(rest);
}

void Scheduler::Settle(OpenBatch& open) {
  open.settled = true;
  for (const auto& [lease, worker] : open.leases) {
    changed_leases_.push_back({worker, lease, open.run, nullptr, {}});
  }
}

void Scheduler::Fail(int64_t run, const absl::Status& cause) {
  ends_.push_back({run, cause});
  Remove(run);
}

}  // namespace neuromod
