#ifndef NEUROMOD_SERVER_SCHEDULER_WORKER_POOLS_H_
#define NEUROMOD_SERVER_SCHEDULER_WORKER_POOLS_H_

#include <cstdint>
#include <map>
#include <memory>
#include <set>
#include <string>
#include <utility>

#include "proto/control.pb.h"
#include "server/scheduler/costs.h"
#include "server/scheduler/lease.h"

namespace neuromod {

// Batches that a worker has room for in any case: one in hand and one waiting, for each thread.
inline constexpr double kLeastLoad = 2;
// Beyond those it holds this many seconds of work, and what its round trips need, and answers two
// thirds at a time. An exchange then costs the coordinator little beside the work.
inline constexpr double kQueueSeconds = 0.25;
inline constexpr int kMostQueuedRuns = 128;  // Of a worker.
inline constexpr int kMostLoad = 16;         // Beyond those, batches for each thread.

// Of some workers.
struct Capacity {
  int workers = 0, threads = 0;
  double seconds_in_trips = 0;  // The sum of each thread's round trip.
};

// The workers that take work for the same tasks.
struct Pool {
  Capacity capacity;
  std::set<std::pair<double, int64_t>> hungry;  // Those with room, least loaded first.
};

// A lease as its worker holds it.
struct Held {
  std::shared_ptr<OpenBatch> open;
  absl::Time since;
  double seconds = 0;  // That it is expected to take.
  // The longest queue that its study can wait behind and still get its share, in seconds.
  double patience = 0;
  bool needs_kept = false;   // Whether it came without its parents.
  int64_t last_witness = 0;  // That it named.
};

struct ConnectedWorker {
  v1::WorkerStatus status;
  std::string instance;
  std::set<std::string> tasks;
  WorkerPace pace;
  Pool* pool = nullptr;  // Null while it is draining or parked.
  bool draining = false;
  std::map<std::string, std::string> set_aside = {};  // The tasks that it has lost, with the cause.
  std::map<std::string, int64_t> lacks_program = {};  // By task: of which study, lately.
  std::map<int64_t, Held> leases = {};                // By id.
  double held_seconds = 0;                            // Of all its leases.
  std::multiset<double> patiences = {};               // Of those that shorten its queue.
  bool alone = false;                                 // Its one lease is a suspect.
  absl::Time last_full = absl::InfinitePast();        // When it last had a batch for every thread.

  int64_t id() const { return status.id(); }
  double load() const { return static_cast<double>(leases.size()) / status.threads(); }
  bool HasRoom() const;
};

// The connected workers, what they hold, and which have room for more.
class WorkerPools {
 public:
  using Pools = std::map<std::set<std::string>, Pool>;  // By their tasks.

  ConnectedWorker& Join(const v1::Hello& hello, std::set<std::string> tasks, absl::Time now);
  void Drain(ConnectedWorker& worker);
  // It is draining, and holds nothing.
  void Remove(int64_t id) { workers_.erase(id); }
  // It gets no more work for the task.
  void SetAside(int64_t id, const std::string& task, const std::string& cause);

  // Parks workers, which then get no work, or takes parked ones back, until about `threads` are in
  // use. The last of a pool stays.
  void KeepInUse(int threads);
  void Unpark(ConnectedWorker& worker);
  int threads_in_use() const;
  bool any_parked() const { return !parked_.empty(); }

  void Hold(ConnectedWorker& worker, int64_t lease, Held held);
  Held Release(ConnectedWorker& worker, int64_t lease, absl::Time now);
  // As WorkerPace::Learn.
  void Learn(ConnectedWorker& worker, const v1::BatchResult& result, double surprise, double waited,
             absl::Time now);

  ConnectedWorker& at(int64_t id) { return workers_.at(id); }
  ConnectedWorker* Find(int64_t id);
  std::map<int64_t, ConnectedWorker>& all() { return workers_; }
  const std::map<int64_t, ConnectedWorker>& all() const { return workers_; }
  const Pools& pools() const { return pools_; }
  Capacity CapacityFor(const std::string& task) const;
  v1::ListWorkersReply List(absl::Time now) const;

 private:
  void JoinPool(ConnectedWorker& worker);
  void LeavePool(ConnectedWorker& worker);

  std::map<int64_t, ConnectedWorker> workers_;
  Pools pools_;
  std::set<int64_t> parked_;
  int64_t last_id_ = 0;
};

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_SCHEDULER_WORKER_POOLS_H_
