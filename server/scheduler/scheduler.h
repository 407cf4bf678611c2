#ifndef NEUROMOD_SERVER_SCHEDULER_SCHEDULER_H_
#define NEUROMOD_SERVER_SCHEDULER_SCHEDULER_H_

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "common/base/status.h"
#include "server/run/job_result.h"
#include "server/scheduler/placement.h"
#include "server/scheduler/throttle.h"

namespace neuromod {

// The end of a run's job: its batches' results, or why the run fails.
struct JobEnd {
  int64_t run = 0;
  absl::Status status;
  std::shared_ptr<const Job> job = nullptr;
  std::vector<DoneBatch> batches = {};
  std::string program = {};  // As ProgramRecord::Digest.

  JobResult Join() const;
};

// Takes runs from their queue, cuts their jobs into batches, and leases those to workers.
//
// A lease has no timeout: it ends with its result, or when its worker goes. One that lags is copied
// once, to an idle worker, and the first result counts. A batch that a worker cannot compute goes
// to another. If that one can, the first is set aside for the task. The run fails once no worker
// is left to try.
//
// It does no I/O and reads no clock. After any change, call TakeLeases and TakeEnds and act on what
// they return. Not thread-safe.
class Scheduler {
 public:
  // Unless `workers_may_join`, a run whose program no worker has fails, and does not wait.
  explicit Scheduler(bool workers_may_join = true) : workers_may_join_(workers_may_join) {}

  // Returns the worker's id. It gets work for `tasks` only. If it was here before, its going is no
  // longer held against the batches that it had.
  int64_t Join(const v1::Hello& hello, std::set<std::string> tasks, absl::Time now);
  // It gets no more work, and its going counts against no batch.
  void Drain(int64_t worker) { workers_.Drain(workers_.at(worker)); }
  // Its batches go to others.
  void Leave(int64_t worker, absl::Time now);

  // What to check a result against. Its job is null if the result is not needed.
  Lease Find(int64_t worker, int64_t lease);
  // `fit` is what CheckResult said, if it was asked. Fails if the worker holds no such batch, or
  // with `fit`.
  absl::Status Complete(int64_t worker, v1::BatchResult result, const absl::Status& fit,
                        absl::Time now);

  void Enqueue(int64_t run, int64_t study, const std::string& task, int population);
  // The runs to load now. Each is then offered or removed.
  std::vector<int64_t> Admit(const AdmissionQueue::HasRoom& has_room) {
    return queue_.Admit(workers_, has_room);
  }
  // For a run of a user's program, before its first job. `stored` counts unless its study already
  // has a run with the same `task_keys`.
  void ExpectProgram(int64_t run, const std::string& task_keys, v1::ExpectedProgram stored);
  void AddWitness(int64_t run, v1::ExpectedProgram::Witness witness);
  // Each run has one job at a time.
  void Offer(int64_t run, std::shared_ptr<const Job> job);
  // Forgets a run and withdraws its job.
  void Remove(int64_t run);

  // A worker gets more than two batches for each thread only with `top_up`. Give that after
  // results, so that its batches travel together.
  std::vector<Lease> TakeLeases(absl::Time now, bool top_up = true);
  std::vector<JobEnd> TakeEnds() { return std::exchange(ends_, {}); }
  // Copies lagging batches, offers those that have rested, and parks the workers that cannot be
  // fed. Call it a few times a second. `load` is as for Throttle::Review.
  void Tick(absl::Time now, double load = 0);

  bool HasRunsLike(int64_t study, const std::string& task) const {
    return queue_.GroupsOf(study) != nullptr && queue_.GroupsOf(study)->contains(task);
  }
  bool Has(int64_t run) const { return runs_.contains(run); }
  bool IsQueued(int64_t run) const { return runs_.at(run).group->queued.contains(run); }
  // Of the workers that take work for `task`.
  int Threads(const std::string& task) const { return workers_.CapacityFor(task).threads; }
  // Why the workers that offer a run's task cannot compute it; empty if one can, or there are none.
  std::string Hindrance(int64_t run) const;
  v1::ListWorkersReply Workers(absl::Time now) const { return workers_.List(now); }

 private:
  // One that suits the run, which is then not parked; null if there is none.
  ConnectedWorker* UseAnyFor(const RunWork& run);
  void TakeError(const ConnectedWorker& worker, const std::shared_ptr<OpenBatch>& open,
                 const std::string& error);
  // Whether a result is from the run's program. If not, it has dealt with the batch.
  bool CheckProgram(ConnectedWorker& worker, const Held& held, const v1::BatchResult& result,
                    absl::Time now);
  void Accept(ConnectedWorker& worker, const Held& held, v1::BatchResult result, absl::Time now);
  void PutBack(const std::shared_ptr<OpenBatch>& open);
  // After a try that was added to its blame. `cause` is the run's, if that try was the last.
  void Retry(const std::shared_ptr<OpenBatch>& open, const std::string& cause, absl::Time now);
  void Fail(int64_t run, const absl::Status& cause);

  const bool workers_may_join_;
  WorkerPools workers_;
  AdmissionQueue queue_;
  std::map<int64_t, RunWork> runs_;
  std::set<int64_t> under_way_;
  Placement placement_{workers_, queue_, runs_};
  Throttle throttle_;
  std::vector<JobEnd> ends_;
};

// What a user is told when the program that began a study is not at hand.
inline constexpr char kOtherProgram[] =
    "the program gives other numbers than the one that began this study. Put that one back, or "
    "accept this one with --new-program";

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_SCHEDULER_SCHEDULER_H_
