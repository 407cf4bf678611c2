#include "server/scheduler/worker_pools.h"

#include <algorithm>

#include "common/text/unicode.h"

namespace neuromod {
namespace {

// Keeps its pool's `hungry` right after a change to a worker that had `old_load`.
void Reindex(const ConnectedWorker& worker, double old_load) {
  if (worker.pool == nullptr) return;
  worker.pool->hungry.erase({old_load, worker.id()});
  if (worker.HasRoom()) worker.pool->hungry.emplace(worker.load(), worker.id());
}

void AddCapacity(const ConnectedWorker& worker, int sign) {
  Capacity& capacity = worker.pool->capacity;
  capacity.workers += sign;
  capacity.threads += sign * worker.status.threads();
  capacity.seconds_in_trips += sign * worker.status.threads() * worker.pace.round_trip();
}

}  // namespace

bool ConnectedWorker::HasRoom() const {
  if (pool == nullptr || alone) return false;
  const int threads = status.threads();
  const double queue = patiences.empty() ? kQueueSeconds : threads * *patiences.begin();
  return load() < kLeastLoad || (std::ssize(leases) < kMostQueuedRuns + kMostLoad * threads &&
                                 held_seconds < queue + 3 * threads * pace.round_trip());
}

ConnectedWorker& WorkerPools::Join(const v1::Hello& hello, std::set<std::string> tasks,
                                   absl::Time now) {
  v1::WorkerStatus status;
  status.set_id(++last_id_);
  status.set_host(hello.host());
  status.set_pid(hello.pid());
  status.set_threads(hello.threads());
  status.set_simd(hello.simd());
  status.set_version(hello.version());
  status.mutable_tasks()->Add(tasks.begin(), tasks.end());
  const WorkerPace pace(workers_.empty() ? 1 : workers_.rbegin()->second.pace.slowness(), now);
  ConnectedWorker joining = {status, hello.instance(), std::move(tasks), pace};
  ConnectedWorker& worker = workers_.emplace(last_id_, std::move(joining)).first->second;
  if (any_parked() && pools_.contains(worker.tasks)) {
    parked_.insert(last_id_);
  } else {
    JoinPool(worker);
  }
  return worker;
}

void WorkerPools::Drain(ConnectedWorker& worker) {
  worker.draining = true;
  parked_.erase(worker.id());
  if (worker.pool == nullptr) return;
  LeavePool(worker);
  const auto spare =
      std::ranges::find_if(parked_, [&](int64_t id) { return at(id).tasks == worker.tasks; });
  if (spare != parked_.end()) Unpark(at(*spare));
}

void WorkerPools::SetAside(int64_t id, const std::string& task, const std::string& cause) {
  ConnectedWorker* const worker = Find(id);
  if (worker == nullptr || !worker->tasks.contains(task)) return;
  parked_.erase(id);
  LeavePool(*worker);
  worker->tasks.erase(task);
  if (!worker->draining) JoinPool(*worker);
  worker->set_aside[task] = Printable(cause, /*keep_newlines=*/true);
}

int WorkerPools::threads_in_use() const {
  int threads = 0;
  for (const auto& [tasks, pool] : pools_) threads += pool.capacity.threads;
  return threads;
}

void WorkerPools::KeepInUse(int threads) {
  int surplus = threads_in_use() - threads;
  for (auto next = workers_.rbegin(); next != workers_.rend() && surplus > 0; ++next) {
    ConnectedWorker& worker = next->second;
    if (worker.pool == nullptr || worker.pool->capacity.workers == 1 ||
        worker.status.threads() > surplus) {
      continue;
    }
    LeavePool(worker);
    parked_.insert(worker.id());
    surplus -= worker.status.threads();
  }
  while (surplus < 0 && any_parked()) {
    ConnectedWorker& worker = at(*parked_.begin());
    Unpark(worker);
    surplus += worker.status.threads();
  }
}

void WorkerPools::Unpark(ConnectedWorker& worker) {
  if (parked_.erase(worker.id()) > 0) JoinPool(worker);
}

void WorkerPools::JoinPool(ConnectedWorker& worker) {
  worker.pool = &pools_[worker.tasks];
  AddCapacity(worker, 1);
  Reindex(worker, worker.load());
}

void WorkerPools::LeavePool(ConnectedWorker& worker) {
  if (worker.pool == nullptr) return;
  AddCapacity(worker, -1);
  Pool* const pool = std::exchange(worker.pool, nullptr);
  pool->hungry.erase({worker.load(), worker.id()});
  if (pool->capacity.workers == 0) pools_.erase(worker.tasks);
}

void WorkerPools::Hold(ConnectedWorker& worker, int64_t lease, Held held) {
  const double old_load = worker.load();
  held.open->leases[lease] = worker.id();
  worker.held_seconds += held.seconds;
  if (held.patience * worker.status.threads() < kQueueSeconds)
    worker.patiences.insert(held.patience);
  worker.alone = held.open->blame.suspect();
  worker.leases[lease] = std::move(held);
  Reindex(worker, old_load);
}

Held WorkerPools::Release(ConnectedWorker& worker, int64_t lease, absl::Time now) {
  const double old_load = worker.load();
  if (old_load >= 1) worker.last_full = now;
  Held held = std::move(worker.leases.extract(lease).mapped());
  held.open->leases.erase(lease);
  worker.held_seconds -= held.seconds;
  worker.patiences.extract(held.patience);
  worker.alone = false;
  Reindex(worker, old_load);
  return held;
}

void WorkerPools::Learn(ConnectedWorker& worker, const v1::BatchResult& result, double surprise,
                        double waited, absl::Time now) {
  if (worker.pool != nullptr) AddCapacity(worker, -1);
  worker.pace.Learn(result.scores_size(), result.seconds(), surprise, waited, now);
  if (worker.pool != nullptr) AddCapacity(worker, 1);
  worker.status.set_lifetimes(worker.status.lifetimes() + result.scores_size());
}

ConnectedWorker* WorkerPools::Find(int64_t id) {
  const auto found = workers_.find(id);
  return found == workers_.end() ? nullptr : &found->second;
}

Capacity WorkerPools::CapacityFor(const std::string& task) const {
  Capacity sum;
  for (const auto& [tasks, pool] : pools_) {
    if (!tasks.contains(task)) continue;
    sum.workers += pool.capacity.workers;
    sum.threads += pool.capacity.threads;
    sum.seconds_in_trips += pool.capacity.seconds_in_trips;
  }
  return sum;
}

v1::ListWorkersReply WorkerPools::List(absl::Time now) const {
  v1::ListWorkersReply reply;
  for (const auto& [id, worker] : workers_) {
    v1::WorkerStatus& status = *reply.add_workers() = worker.status;
    for (const auto& [task, cause] : worker.set_aside) {
      status.add_set_aside(absl::StrCat(task, ", until it is restarted: ", cause));
    }
    for (const auto& [task, study] : worker.lacks_program) {
      status.add_set_aside(
          absl::StrCat(task, ", in study ", study,
                       ": its program gives other numbers than the one that began the study"));
    }
    if (parked_.contains(id))
      status.add_set_aside("every task, until the coordinator has time for more workers");
    status.set_rate(worker.pace.LivesRate(now));
    status.set_busy(std::min(1.0, worker.pace.ThreadsBusy(now) / status.threads()));
  }
  return reply;
}

}  // namespace neuromod
