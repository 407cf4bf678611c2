#ifndef NEUROMOD_SERVER_SCHEDULER_SCHEDULER_H_
#define NEUROMOD_SERVER_SCHEDULER_SCHEDULER_H_

#include <cstdint>
#include <deque>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "absl/time/time.h"
#include "common/base/status.h"
#include "proto/control.pb.h"
#include "server/run/job.h"
#include "server/scheduler/program_record.h"

namespace neuromod {

// A batch in one worker's hands, or the news that it is no longer needed.
struct Lease {
  int64_t worker = 0;
  int64_t id = 0;
  int64_t run = 0;
  std::shared_ptr<const Job> job;  // Null: the batch is no longer needed.
  Batch batch;
  std::optional<std::string> program = {};  // As Batch.program.
  bool keep = false;                        // As Batch.keep.
  int64_t parents_from = 0;                 // As Breeding.from_batch.
};

// What a worker is sent for a lease that has a job.
v1::Batch MessageFor(const Lease& lease);

// The end of a run's job.
struct JobEnd {
  int64_t run = 0;
  absl::StatusOr<std::shared_ptr<const JobResult>> result;
};

// Cuts jobs into batches and leases them to workers.
//
// A lease has no timeout: it ends with its result, or when its worker goes. One that lags is copied
// once, to an idle worker, and the first result counts. Studies share the fleet's time equally, and
// a run stays on the worker that has its program or its parents.
//
// A batch that a worker cannot compute goes to another. If that one can, the first is set aside for
// the task. The run fails once no worker is left to try.
//
// It does no I/O and reads no clock. After any change, call TakeLeases and TakeEnds and act on what
// they return. Not thread-safe.
class Scheduler {
 public:
  // A batch fails its run once this many workers have died with it or been refused for it.
  static constexpr int kMaxTries = 5;

  // Returns the worker's id. It gets work for `tasks` only. If it was here before, its going is no
  // longer held against the batches that it had.
  int64_t Join(const v1::Hello& hello, std::set<std::string> tasks, absl::Time now);
  // It gets no more work, and its going counts against no batch.
  void Drain(int64_t worker);
  // Its batches go to others.
  void Leave(int64_t worker, absl::Time now);
  // Fails if the result is for no batch of this worker, or does not fit its batch.
  absl::Status Complete(int64_t worker, const v1::BatchResult& result, absl::Time now);

  // Each run has one job at a time. With `program`, only that program's scores count.
  void Offer(int64_t run, int64_t study, const std::string& task, std::shared_ptr<const Job> job,
             std::shared_ptr<ProgramRecord> program = nullptr);
  // Forgets a run and withdraws its job.
  void Remove(int64_t run);

  // A worker that takes bundles gets more than two batches for each thread only with `top_up`. Give
  // that after results, so that its batches travel together.
  std::vector<Lease> TakeLeases(absl::Time now, bool top_up = true);
  std::vector<JobEnd> TakeEnds() { return std::exchange(ends_, {}); }
  // Copies lagging batches to idle workers, and offers those that have rested. Call it a few times
  // a second.
  void Tick(absl::Time now);

  // Of the workers that take work for `task`.
  int Threads(const std::string& task) const { return CapacityFor(task).threads; }
  // How many of a study's `unfinished` runs must be under way to keep those threads busy.
  int RunsWanted(int64_t study, const std::string& task, int unfinished) const;
  // How many will soon be under way in all. The first of them then do not spread over every thread.
  void ExpectRuns(int runs) { expected_runs_ = runs; }
  // Why the workers that offer a run's task cannot compute it; empty if one can, or there are none.
  std::string Hindrance(int64_t run, const std::string& task) const;
  v1::ListWorkersReply Workers(absl::Time now) const;

 private:
  static constexpr double kLoad = 2;            // A batch in hand and one waiting, for each thread.
  static constexpr double kLongestBatch = 0.1;  // Seconds. Short batches let a new run in at once.

  // A batch that has no result yet.
  struct OpenBatch {
    int64_t run = 0;
    Batch batch;
    std::map<int64_t, int64_t> leases;  // Lease id to worker.
    absl::Time lags_from;
    absl::Time rests_until = absl::InfiniteFuture();  // Finite while it is held back.
    int failed_tries = 0;
    std::multiset<std::string> lost_with;   // The instances of the workers that went with it.
    std::map<int64_t, std::string> errors;  // By worker.
    bool settled = false;                   // It has a result, or its job is gone.

    // Batches beside it may have been the cause, so from now on it runs alone.
    bool suspect() const { return failed_tries >= 2; }
  };

  // The runs of one study that have the same task.
  struct Line {
    int runs = 0;
    std::set<int64_t> ready;  // Those with lives to hand out.
    // The seconds of a generation that a run can have in flight; 0 until measured.
    double generation_seconds = 0;
    bool programs = false;                 // Whether each run needs a program of the user's.
    std::map<size_t, double> first_costs;  // By Job::kind: the cost of a run's first batch.
  };

  struct Study {
    std::map<std::string, Line> lines;  // By task.
    int ready = 0;                      // Runs, in all lines.
    double used = 0;                    // Seconds of the fleet, from a common start.
  };

  struct RunWork {
    int64_t study = 0;
    std::string task;
    Line* line = nullptr;
    double cost = 0;  // Seconds a life on a worker of slowness 1; 0 until measured.
    std::shared_ptr<const Job> job;
    std::shared_ptr<ProgramRecord> program;
    std::map<int64_t, absl::Time>
        not_ready;  // Workers that skipped a batch, and until when they get no other.
    std::map<int64_t, std::string> errors;  // Of the workers that could not compute it.
    std::set<int64_t> hosts;                // The workers that have started its program.
    int64_t keeper = 0, kept_lease = 0;     // Who has the genomes of its last job, and from what.
    std::shared_ptr<JobResult> result;
    int cut = 0;                                      // Lives before this are in batches.
    int missing = 0;                                  // Lives with no result.
    std::map<int, std::shared_ptr<OpenBatch>> open;   // By first life.
    std::deque<std::shared_ptr<OpenBatch>> returned;  // Those that nobody holds.
  };

  struct Capacity {
    int threads = 0;
    int bundlers = 0;             // Workers that take bundles.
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
    double seconds = 0;           // That it is expected to take.
    bool starts_at_once = false;  // Whether a thread was free for it.
    bool needs_kept = false;      // Whether it came without its parents.
    bool hurried =
        false;  // Whether its study has few runs, and would lose its share in a long queue.
  };

  struct Worker {
    v1::WorkerStatus status;
    std::string instance;
    bool bundles = false;
    std::set<std::string> tasks;
    Pool* pool = nullptr;                          // Null once it is draining.
    std::map<std::string, std::string> set_aside;  // The tasks that it has lost, with the cause.
    std::map<std::string, int64_t> strange_to;  // By task, the last study whose program it lacked.
    std::map<int64_t, Held> leases;             // By lease id.
    double held_seconds = 0;                    // Of all its leases.
    int hurried = 0;                            // Of its leases.
    double slowness = 1;
    double round_trip = 0;  // Seconds.
    bool alone = false;     // Its one lease is a suspect.
    absl::Time joined, updated;
    absl::Time last_full = absl::InfinitePast();  // When it last had a batch for every thread.
    double recent_lives = 0, recent_seconds = 0;  // Both decay from `updated` on.

    bool draining() const { return pool == nullptr; }
    double load() const { return static_cast<double>(leases.size()) / status.threads(); }
  };

  // What one call of TakeLeases may do.
  struct Round {
    absl::Time now;
    double most_load = 0;
    std::set<const Pool*> reserved = {};  // They get nothing, until a worker is free for a suspect.
    std::map<const Line*, int64_t> first_runs = {};  // Those before could not be placed.
  };

  // In trust.cc: which workers a run can use.
  // Whether nothing speaks against it for good.
  static bool CanCompute(const Worker& worker, const RunWork& run);
  static bool MayTake(const Worker& worker, const RunWork& run, absl::Time now);
  bool AnyCanCompute(const RunWork& run) const;
  void TakeError(const Worker& worker, const std::shared_ptr<OpenBatch>& open,
                 const std::string& error);
  void SetAside(int64_t worker, const std::string& task, const std::string& cause);
  // Whether a result is from the run's program. If not, it has dealt with the batch.
  bool CheckProgram(Worker& worker, const std::shared_ptr<OpenBatch>& open,
                    const v1::BatchResult& result, absl::Time now);

  // In pools.cc: how much workers can take, as measured.
  void JoinPool(Worker& worker);
  void LeavePool(Worker& worker);
  Capacity CapacityFor(const std::string& task) const;
  static bool HasRoom(const Worker& worker);
  // Keeps its pool's `hungry` right after a change to a worker that had `old_load`.
  static void Reindex(const Worker& worker, double old_load);
  static void Learn(Worker& worker, RunWork& run, const Held& held, const v1::BatchResult& result,
                    absl::Time now);

  // In placement.cc: which batch goes to which worker.
  // Keeps its line's `ready`, and `waiting_`, right after a change to a run.
  void UpdateReady(int64_t id, const RunWork& run);
  void SetReady(int64_t id, const RunWork& run, bool ready);
  void SetUsed(int64_t id, Study& study, double used);
  static bool IsOpen(const Pool& pool, const Round& round);
  // Leases one batch of the study, if any can go.
  bool Serve(Study& study, Round& round);
  bool Place(int64_t id, RunWork& run, Round& round);
  Worker* LeastLoaded(const RunWork& run, const Round& round, int64_t except = 0);
  // The worker to take in place of `least`; null if the run should wait for a busy one.
  Worker* Prefer(const RunWork& run, Worker& least, const Round& round);
  static bool HasParents(const Worker& worker, const RunWork& run);
  static double CostOf(const RunWork& run);
  int BatchLives(const RunWork& run, const Worker& worker) const;
  void Grant(Worker& worker, const std::shared_ptr<OpenBatch>& open, absl::Time now);

  // Ends one lease.
  static Held Release(Worker& worker, int64_t lease, absl::Time now);
  void PutBack(const std::shared_ptr<OpenBatch>& open);
  // Counts a try that cost a worker. `cause` is the run's, if that try was the last.
  void Blame(const std::shared_ptr<OpenBatch>& open, const std::string& cause, absl::Time now);
  void Settle(OpenBatch& open);
  void Fail(int64_t run, const absl::Status& cause);

  std::map<int64_t, Worker> workers_;
  std::map<std::set<std::string>, Pool> pools_;  // By their tasks.
  std::map<int64_t, RunWork> runs_;
  std::map<int64_t, Study> studies_;
  std::set<std::pair<double, int64_t>> waiting_;  // Studies with a ready run, least `used` first.
  std::vector<Lease> changed_leases_;
  std::vector<JobEnd> ends_;
  int64_t last_worker_ = 0, last_lease_ = 0;
  int longest_line_ = 0;  // Its runs, as of the last Tick at least.
  int expected_runs_ = 0;
  double front_ = 0;  // `used` of the study that was served last.
};

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_SCHEDULER_SCHEDULER_H_
