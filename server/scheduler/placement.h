#ifndef NEUROMOD_SERVER_SCHEDULER_PLACEMENT_H_
#define NEUROMOD_SERVER_SCHEDULER_PLACEMENT_H_

#include <map>
#include <set>
#include <vector>

#include "server/scheduler/fair_shares.h"
#include "server/scheduler/run_work.h"

namespace neuromod {

// Decides which batch goes to which worker. The study that has had the least time goes first, and
// within it the oldest run. A run stays on the worker that has its program or its parents.
class Placement {
 public:
  Placement(WorkerPools& workers, const AdmissionQueue& queue, std::map<int64_t, RunWork>& runs)
      : workers_(workers), queue_(queue), runs_(runs) {}

  // Call it after any change to a run's job or batches.
  void Update(int64_t id, RunWork& run);
  // Call it after a run has been removed, with its study.
  void ForgetIfDone(int64_t study);

  // Leases batches until none can go to a worker with less than `most_load` for each thread.
  void Fill(absl::Time now, double most_load);
  // Leases a batch a second time, if another worker has a thread free.
  void Copy(const std::shared_ptr<OpenBatch>& open, absl::Time now);
  // Tells those that hold it that it is no longer needed.
  void Withdraw(OpenBatch& open);

  // Those granted and withdrawn since the last call.
  std::vector<Lease> TakeLeases() { return std::exchange(leases_, {}); }

 private:
  // What one call of Fill may do.
  struct Round {
    absl::Time now;
    double most_load = 0;
    std::set<const Pool*> reserved = {};  // They get nothing, until a worker is free for a suspect.
    std::map<const RunGroup*, int64_t> first_runs = {};  // Those before could not be placed.

    bool IsOpen(const Pool& pool) const {
      return !pool.hungry.empty() && pool.hungry.begin()->first < most_load &&
             !reserved.contains(&pool);
    }
  };

  int Threads(const RunWork& run) const { return workers_.CapacityFor(run.group->task).threads; }
  // Leases one batch of the study, if any can go.
  bool Serve(int64_t study, Round& round);
  bool Place(int64_t id, RunWork& run, Round& round);
  ConnectedWorker* LeastLoaded(const RunWork& run, const Round& round, int64_t except = 0);
  // The worker to take in place of `least`; null if the run should wait for a busy one.
  ConnectedWorker* Prefer(const RunWork& run, ConnectedWorker& least, const Round& round);
  int LivesFor(const RunWork& run, const ConnectedWorker& worker) const;
  void Grant(ConnectedWorker& worker, const std::shared_ptr<OpenBatch>& open, absl::Time now);

  WorkerPools& workers_;
  const AdmissionQueue& queue_;
  std::map<int64_t, RunWork>& runs_;
  FairShares shares_;
  std::vector<Lease> leases_;
  int64_t last_lease_ = 0;
};

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_SCHEDULER_PLACEMENT_H_
