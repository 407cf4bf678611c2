#include "server/scheduler/scheduler.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace neuromod {
namespace {

constexpr double kLoad = 2;               // A batch in hand and one waiting, for each thread.
constexpr double kLongestBatch = 0.1;     // Seconds. Short batches let a new run in at once.
constexpr double kShortestBatch = 0.002;  // Seconds. Below this, messages cost more than they gain.
constexpr double kUnknownBatch = 0.05;    // Seconds assumed until a run's cost is measured.
constexpr absl::Duration kRestAfterSkip = absl::Milliseconds(300);
constexpr double kRateWindow = 10;  // Seconds.

// Seconds that a batch is held back after each failed try. When many workers go at once, those that
// are not yet known to be dead would take it in turn, and it would get the blame. The last rest
// outlasts the time in which a silent worker is noticed.
constexpr std::array<double, Scheduler::kMaxTries - 1> kRests = {0, 0, 0.5, 8};

std::string Whereabouts(const v1::WorkerStatus& worker) {
  return absl::StrCat(worker.host(), " (pid ", worker.pid(), ")");
}

double Decay(absl::Duration time) { return std::exp(-absl::ToDoubleSeconds(time) / kRateWindow); }

}  // namespace

v1::Batch MessageFor(const Lease& lease, v1::Batch spare) {
  v1::Batch message = MessageFor(*lease.job, lease.batch, std::move(spare));
  message.set_id(lease.id);
  message.set_run_id(lease.run);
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
  for (const auto& [id, run] : runs_) {
    for (const auto& [first, open] : run.open)
      open->failed_tries -= open->lost_with.erase(worker.instance);
  }
  worker.tasks = std::move(tasks);
  worker.slowness = slowness;
  worker.joined = worker.updated = now;
  for (const std::string& task : worker.tasks) threads_[task] += hello.threads();
  Reindex(worker, 0);
  return last_worker_;
}

void Scheduler::Drain(int64_t id) {
  Worker& worker = workers_.at(id);
  if (std::exchange(worker.draining, true)) return;
  for (const std::string& task : worker.tasks) threads_[task] -= worker.status.threads();
  Reindex(worker, worker.load());
}

void Scheduler::Leave(int64_t id, absl::Time now) {
  Worker& worker = workers_.at(id);
  const bool died = !worker.draining;
  Drain(id);
  while (!worker.leases.empty()) {
    const auto open = Release(worker, worker.leases.begin()->first);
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
  const auto open = Release(worker, result.id());
  if (open->settled) return absl::OkStatus();
  if (!result.error().empty()) {
    TakeError(worker, open, result.error().substr(0, 4000));
    return absl::OkStatus();
  }
  if (!CheckProgram(worker, open, result, now)) return absl::OkStatus();
  RunWork& run = runs_.at(open->run);
  if (result.skipped()) {
    run.not_ready[id] = now + kRestAfterSkip;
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
  if (run.job->purpose != v1::SURVEY) Learn(worker, run, result, now);
  Settle(*open);
  run.open.erase(open->batch.first);
  run.missing -= open->batch.count;
  if (run.missing == 0) {
    ends_.push_back({open->run, std::move(run.result)});
    run.job = nullptr;
  }
  return absl::OkStatus();
}

void Scheduler::Offer(int64_t id, int64_t study_id, const std::string& task,
                      std::shared_ptr<const Job> job, std::shared_ptr<ProgramRecord> program) {
  Study& study = studies_[study_id];
  if (!runs_.contains(id)) ++study.runs;
  // A study that is new or has been idle starts level with the others, and has no time saved up.
  study.used = std::max(study.used, front_ - kLongestBatch);
  RunWork& run = runs_[id];
  run.study = study_id;
  run.task = task;
  run.program = std::move(program);
  run.result = std::make_shared<JobResult>(*job);
  run.cut = 0;
  run.missing = job->lives();
  run.job = std::move(job);
  ready_.insert(id);
}

void Scheduler::Remove(int64_t id) {
  const auto run = runs_.find(id);
  if (run == runs_.end()) return;
  for (const auto& [first, open] : run->second.open) Settle(*open);
  if (--studies_[run->second.study].runs == 0) studies_.erase(run->second.study);
  ready_.erase(id);
  runs_.erase(run);
}

std::vector<Lease> Scheduler::TakeLeases(absl::Time now) {
  for (auto next = hungry_.begin(); next != hungry_.end() && !ready_.empty();) {
    const auto place = *next;
    Feed(workers_.at(place.second), now);
    next = hungry_.upper_bound(place);  // A worker that was fed has moved further back.
  }
  return std::exchange(changed_leases_, {});
}

void Scheduler::Tick(absl::Time now) {
  for (const auto& [id, run] : runs_) {
    for (const auto& [first, open] : run.open) {
      if (now >= open->rests_until) {
        open->rests_until = absl::InfiniteFuture();
        PutBack(open);
      }
      if (open->leases.size() != 1 || now < open->lags_from || open->suspect()) continue;
      for (const auto& [load, idle] : hungry_) {
        if (load >= 1) break;
        Worker& worker = workers_.at(idle);
        if (idle == open->leases.begin()->second || !MayTake(worker, run, now)) continue;
        Grant(worker, open, now);
        break;
      }
    }
  }
}

int Scheduler::Threads(const std::string& task) const {
  const auto found = threads_.find(task);
  return found == threads_.end() ? 0 : found->second;
}

v1::ListWorkersReply Scheduler::Workers(absl::Time now) const {
  v1::ListWorkersReply reply;
  for (const auto& [id, worker] : workers_) {
    v1::WorkerStatus& status = *reply.add_workers() = worker.status;
    for (const auto& [task, cause] : worker.set_aside) {
      status.add_set_aside(absl::StrCat(task, ", until it is restarted: ", cause));
    }
    for (const auto& [task, study] : worker.strange_to) {
      status.add_set_aside(
          absl::StrCat(task, ", in study ", study,
                       ": its program gives other numbers than the one that began the study"));
    }
    const double window = std::max(kRateWindow * (1 - Decay(now - worker.joined)), 1e-3);
    const double weight = Decay(now - worker.updated) / window;
    status.set_rate(worker.recent_lives * weight);
    status.set_busy(std::min(1.0, worker.recent_seconds * weight / status.threads()));
  }
  return reply;
}

// Of the study that has had the least, the oldest run.
std::optional<int64_t> Scheduler::FairestRun(const Worker& worker, absl::Time now) const {
  std::optional<int64_t> fairest;
  double least = 0;
  for (const int64_t id : ready_) {
    const RunWork& run = runs_.at(id);
    const double used = studies_.at(run.study).used;
    if ((!fairest || used < least) && MayTake(worker, run, now)) {
      fairest = id;
      least = used;
    }
  }
  return fairest;
}

void Scheduler::Feed(Worker& worker, absl::Time now) {
  const std::optional<int64_t> id = FairestRun(worker, now);
  if (!id) return;
  RunWork& run = runs_.at(*id);
  std::shared_ptr<OpenBatch> open;
  if (run.returned.empty()) {
    open = run.open[run.cut] = std::make_shared<OpenBatch>();
    open->run = *id;
    open->batch = {run.cut, BatchLives(run, worker)};
    run.cut += open->batch.count;
  } else {
    open = run.returned.front();
    if (open->suspect() && !worker.leases.empty()) return;
    run.returned.pop_front();
  }
  if (run.returned.empty() && run.cut == run.job->lives()) ready_.erase(*id);
  Grant(worker, open, now);
}

int Scheduler::BatchLives(const RunWork& run, const Worker& worker) const {
  // Where threads outnumber runs, a job is cut so that each of its threads gets two batches.
  const double threads = static_cast<double>(Threads(run.task)) / static_cast<double>(runs_.size());
  const double share = std::ceil(run.job->lives() / (threads > 1 ? kLoad * std::ceil(threads) : 1));
  double lives = std::min<double>(share, run.job->fewest_lives);
  if (const double cost = run.cost * worker.slowness; cost > 0) {
    lives = std::max(lives, std::clamp(share, kShortestBatch / cost, kLongestBatch / cost));
  }
  const int left = run.job->lives() - run.cut;
  return LivesThatFit(*run.job, run.cut, 1.25 * lives >= left ? left : static_cast<int>(lives));
}

void Scheduler::Grant(Worker& worker, const std::shared_ptr<OpenBatch>& open, absl::Time now) {
  const RunWork& run = runs_.at(open->run);
  const double seconds = run.cost > 0 ? run.cost * open->batch.count : kUnknownBatch;
  double& used = studies_.at(run.study).used;
  front_ = std::max(front_, used);
  used += seconds;
  // It may wait behind one batch, and then take three times as long as expected.
  open->lags_from = now + absl::Seconds(2 * kLongestBatch + 4 * seconds * worker.slowness);
  open->leases[++last_lease_] = worker.status.id();
  const double old_load = worker.load();
  worker.leases[last_lease_] = open;
  worker.alone = open->suspect();
  Reindex(worker, old_load);
  changed_leases_.push_back({worker.status.id(), last_lease_, open->run, run.job, open->batch});
  if (run.program != nullptr) changed_leases_.back().program = run.program->digest;
}

std::shared_ptr<Scheduler::OpenBatch> Scheduler::Release(Worker& worker, int64_t lease) {
  const double old_load = worker.load();
  std::shared_ptr<OpenBatch> open = std::move(worker.leases.extract(lease).mapped());
  open->leases.erase(lease);
  worker.alone = false;
  Reindex(worker, old_load);
  return open;
}

void Scheduler::PutBack(const std::shared_ptr<OpenBatch>& open) {
  if (!open->leases.empty()) return;
  runs_.at(open->run).returned.push_back(open);
  ready_.insert(open->run);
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

// A surprise is put down mostly to the run, whose networks change, and partly to the worker.
void Scheduler::Learn(Worker& worker, RunWork& run, const v1::BatchResult& result, absl::Time now) {
  const double cost = std::max(result.seconds() / result.scores_size(), 1e-9) / worker.slowness;
  if (run.cost == 0) run.cost = cost;
  const double surprise = cost / run.cost;
  run.cost *= std::pow(surprise, 0.4);
  worker.slowness = std::clamp(worker.slowness * std::pow(surprise, 0.2), 0.01, 100.0);

  const double decay = Decay(now - std::exchange(worker.updated, now));
  worker.recent_lives = worker.recent_lives * decay + result.scores_size();
  worker.recent_seconds = worker.recent_seconds * decay + result.seconds();
  worker.status.set_lifetimes(worker.status.lifetimes() + result.scores_size());
}

void Scheduler::Reindex(const Worker& worker, double old_load) {
  hungry_.erase({old_load, worker.status.id()});
  if (!worker.draining && !worker.alone && worker.load() < kLoad) {
    hungry_.emplace(worker.load(), worker.status.id());
  }
}

}  // namespace neuromod
