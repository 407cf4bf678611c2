// The part of the scheduler that measures how much workers can take.

#include <algorithm>
#include <cmath>

#include "server/scheduler/scheduler.h"

namespace neuromod {
namespace {

// A worker that takes bundles holds this many seconds of work, besides what its round trips need,
// and answers two thirds at a time. An exchange then costs the coordinator little beside the work.
constexpr double kHeldSeconds = 0.25;
constexpr int kMostBundledRuns = 128;      // For each such worker.
constexpr int kMostLoad = 16;              // Beyond those, batches for each thread.
constexpr int kMostProgramsOfThread = 4;   // As many as a worker keeps running.
constexpr double kLongestRoundTrip = 0.1;  // Seconds. With more, a new run would wait too long.
constexpr double kRateWindow = 10;         // Seconds.

double Decay(absl::Duration time) { return std::exp(-absl::ToDoubleSeconds(time) / kRateWindow); }

}  // namespace

void Scheduler::JoinPool(Worker& worker) {
  worker.pool = &pools_[worker.tasks];
  Capacity& capacity = worker.pool->capacity;
  capacity.threads += worker.status.threads();
  capacity.bundlers += worker.bundles ? 1 : 0;
  capacity.seconds_in_trips += worker.status.threads() * worker.round_trip;
  Reindex(worker, worker.load());
}

void Scheduler::LeavePool(Worker& worker) {
  Pool* const pool = std::exchange(worker.pool, nullptr);
  if (pool == nullptr) return;
  pool->capacity.threads -= worker.status.threads();
  pool->capacity.bundlers -= worker.bundles ? 1 : 0;
  pool->capacity.seconds_in_trips -= worker.status.threads() * worker.round_trip;
  pool->hungry.erase({worker.load(), worker.status.id()});
  if (pool->capacity.threads == 0) pools_.erase(worker.tasks);
}

Scheduler::Capacity Scheduler::CapacityFor(const std::string& task) const {
  Capacity sum;
  for (const auto& [tasks, pool] : pools_) {
    if (!tasks.contains(task)) continue;
    sum.threads += pool.capacity.threads;
    sum.bundlers += pool.capacity.bundlers;
    sum.seconds_in_trips += pool.capacity.seconds_in_trips;
  }
  return sum;
}

// One run for each thread and one more, and others to compute while those are on their way. Each
// run of a user's program costs a process, so none of them is added only to fill bundles.
int Scheduler::RunsWanted(int64_t study, const std::string& task, int unfinished) const {
  const auto [threads, bundlers, seconds_in_trips] = CapacityFor(task);
  const auto found = studies_.find(study);
  if (threads == 0) return 0;
  if (found == studies_.end() || !found->second.lines.contains(task)) return threads + 1;
  const Line& line = found->second.lines.at(task);
  if (line.generation_seconds == 0) return threads + 1;
  // So many threads would be waiting at any moment. A spare run helps only the worker that holds
  // it, so once a tenth would wait, each thread gets one.
  const double waiting = std::max(0.0, seconds_in_trips / line.generation_seconds);
  double runs = threads + std::max(2 * waiting, std::min<double>(threads, 10 * waiting));
  runs = std::min<double>(runs, threads * (line.programs ? kMostProgramsOfThread : kMostLoad));
  if (!line.programs) {
    const double held = std::min<double>(kHeldSeconds / line.generation_seconds, kMostBundledRuns);
    runs = std::max(runs, bundlers * held);
  }
  // Runs that start together end together, so a last wave that was small would leave threads idle.
  const double waves = std::ceil(std::max(unfinished, 1) / std::floor(runs + 1));
  return std::max(threads + 1, static_cast<int>(std::ceil(unfinished / waves)));
}

bool Scheduler::HasRoom(const Worker& worker) {
  if (worker.draining() || worker.alone) return false;
  const int threads = worker.status.threads();
  return worker.load() < kLoad ||
         (worker.bundles && worker.hurried == 0 &&
          std::ssize(worker.leases) < kMostBundledRuns + kMostLoad * threads &&
          worker.held_seconds < kHeldSeconds + 3 * threads * worker.round_trip);
}

void Scheduler::Reindex(const Worker& worker, double old_load) {
  if (worker.draining()) return;
  worker.pool->hungry.erase({old_load, worker.status.id()});
  if (HasRoom(worker)) worker.pool->hungry.emplace(worker.load(), worker.status.id());
}

// A surprise is put down mostly to the run, whose networks change, and partly to the worker.
void Scheduler::Learn(Worker& worker, RunWork& run, const Held& held, const v1::BatchResult& result,
                      absl::Time now) {
  const double cost = std::max(result.seconds() / result.scores_size(), 1e-9) / worker.slowness;
  if (run.cost == 0) run.line->first_costs[run.job->kind] = run.cost = cost;
  const double surprise = cost / run.cost;
  run.cost *= std::pow(surprise, 0.4);
  worker.slowness = std::clamp(worker.slowness * std::pow(surprise, 0.2), 0.01, 100.0);
  if (run.job->purpose == v1::FITNESS) {
    double seconds = run.cost * worker.slowness * run.job->lives();
    if (run.program != nullptr) seconds = std::min(seconds, kLongestBatch);
    double& mean = run.line->generation_seconds;
    mean = mean == 0 ? seconds : 0.9 * mean + 0.1 * seconds;
  }

  if (!worker.draining() && (result.has_turnaround() || held.starts_at_once)) {
    const double trip = absl::ToDoubleSeconds(now - held.since) -
                        (result.has_turnaround() ? result.turnaround() : result.seconds());
    const double change =
        0.1 * ((trip > 0 ? std::min(trip, kLongestRoundTrip) : 0) - worker.round_trip);
    worker.round_trip += change;
    worker.pool->capacity.seconds_in_trips += worker.status.threads() * change;
  }

  const double decay = Decay(now - std::exchange(worker.updated, now));
  worker.recent_lives = worker.recent_lives * decay + result.scores_size();
  worker.recent_seconds = worker.recent_seconds * decay + result.seconds();
  worker.status.set_lifetimes(worker.status.lifetimes() + result.scores_size());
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

}  // namespace neuromod
