#ifndef NEUROMOD_SERVER_COORDINATOR_COORDINATOR_H_
#define NEUROMOD_SERVER_COORDINATOR_COORDINATOR_H_

#include <functional>
#include <map>
#include <memory>
#include <string>
#include <thread>
#include <vector>

#include "absl/synchronization/mutex.h"
#include "common/base/thread_pool.h"
#include "common/platform/clock.h"
#include "server/coordinator/limits.h"
#include "server/coordinator/recorder.h"
#include "server/coordinator/vetting.h"
#include "server/run/run.h"
#include "server/scheduler/scheduler.h"
#include "server/store/store.h"

namespace neuromod {

// Joins the parts: it loads runs from the store when there are workers for them, offers their jobs
// to the scheduler, and hands progress to the recorder. A run goes on to its next job on the thread
// that brought the result, or on a pool if that takes long. It knows nothing of gRPC. Thread-safe.
class Coordinator {
 public:
  struct Options {
    std::string database;
    std::string holder;  // Who has the database and what to do instead, for whoever else asks.
    std::map<std::string, std::string> fingerprints;  // By task: what a worker must compute.
    // A server takes up every unfinished run, and a command only those that it submits or changes.
    bool takes_up_all = false;
    bool workers_may_join = false;  // As for Scheduler.
    bool brief = false;  // Whether it is open for one change, so that other writers wait for it.
    // With `post` it has no threads, and its owner runs what is posted and calls Tick and Save.
    std::function<void(std::function<void()>)> post = nullptr;
    std::function<absl::Time()> clock = SteadyNow;
    std::function<absl::Time()> calendar = absl::Now;  // For time limits, which are stored.
    // Seconds for which its cores have been busy, on average. Without it no worker is ever parked.
    std::function<double()> busy_seconds = nullptr;
    // As Checkpoint::stops, with the run's id.
    std::function<bool(int64_t, const GenerationSummary&)> stops = nullptr;
  };

  // Takes a worker's leases, and must not block.
  using Sender = std::function<void(std::vector<Lease>)>;

  struct Totals {
    int64_t generations = 0, lifetimes = 0, refused_results = 0;
    double compute_seconds = 0;
    double locked_seconds = 0;  // In work that no two threads can do at once.
  };

  static absl::StatusOr<std::unique_ptr<Coordinator>> Open(Options options);
  // Every worker must have left.
  ~Coordinator();

  // Stops all runs where they are, and commits their progress.
  absl::Status Close();

  // Acts on the passing of time. It is due five times a second.
  void Tick();
  // Commits the runs' progress. It is due once a second, and when a study ends.
  void Save();

  // Each is on disk when it returns.
  absl::StatusOr<v1::SubmitReply> Submit(v1::SubmitRequest request);
  absl::StatusOr<v1::ChangeReply> Change(const v1::ChangeRequest& request);
  absl::StatusOr<v1::ChangeReply> Edit(const v1::EditRequest& request);
  absl::StatusOr<v1::ImportReply> Import(Sqlite& from);
  absl::Status AddDataset(const std::string& bytes);

  // Returns the worker's id, or why it is turned away. `send` is called from any thread, even
  // before this returns or just after the worker has left.
  absl::StatusOr<int64_t> Join(const v1::Hello& hello, Sender send);
  // Moves from `results`. A worker whose result is refused gets no more work, and should be sent
  // away.
  absl::Status Complete(int64_t worker, v1::Results& results);
  void Drain(int64_t worker);
  void Leave(int64_t worker);

  v1::ListWorkersReply Workers();
  // Why a queued or running run is not advancing; empty if it is.
  std::string Waiting(const v1::RunStatus& run);
  // Why the database cannot be written, if that is so.
  absl::Status Trouble() { return recorder_.Trouble(); }
  bool Idle();
  Totals totals();
  const std::string& database() const { return options_.database; }

 private:
  // A run that is queued or running. It is stopped by being taken out of `entries_`.
  struct Entry {
    Unfinished info;
    bool quick = false;        // Whether its last step from one job to the next was.
    std::unique_ptr<Run> run;  // Used by one thread at a time.
  };
  using EntryPtr = std::shared_ptr<Entry>;

  // A job that has its results.
  struct Ended {
    EntryPtr entry;
    std::shared_ptr<const JobEnd> end;
  };

  // Holds `mutex_` on the paths that every generation takes, and counts the time.
  class ABSL_SCOPED_LOCKABLE TimedLock {
   public:
    explicit TimedLock(Coordinator& owner) ABSL_EXCLUSIVE_LOCK_FUNCTION(owner.mutex_)
        : owner_(owner), lock_(&owner.mutex_), now_(owner.options_.clock()) {}
    ~TimedLock() ABSL_UNLOCK_FUNCTION() {
      owner_.totals_.locked_seconds += absl::ToDoubleSeconds(owner_.options_.clock() - now_);
    }
    absl::Time now() const { return now_; }

   private:
    Coordinator& owner_;
    const absl::MutexLock lock_;
    const absl::Time now_;
  };

  Coordinator(Options options, std::unique_ptr<Store> store);

  // Stops and returns the runs of users' programs, so that what was expected of those is forgotten.
  std::vector<int64_t> StopPrograms() ABSL_LOCKS_EXCLUDED(mutex_);
  absl::Status TakeUp(std::vector<int64_t> runs) ABSL_EXCLUSIVE_LOCKS_REQUIRED(control_mutex_);
  void Enqueue(const std::vector<Unfinished>& runs) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void Admit() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void Stop(int64_t run) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void Fail(int64_t run, const absl::Status& cause) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void PauseOverdue(absl::Time now) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  bool IsLive(const EntryPtr& entry) const ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  // The share of the time since the last call in which its cores, or its mutex, were busy.
  double TakeLoad(absl::Time now) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  // Deals with the jobs that have ended, but for the quick ones, which the caller must Advance.
  std::vector<Ended> TakeEnds() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  // Sends the leases that the scheduler grants. `top_up` is as for TakeLeases.
  void Dispatch(bool top_up = false) ABSL_LOCKS_EXCLUDED(mutex_);

  // Returns false, and posts `again` later, while runs must wait for the disk.
  bool HasRoom(std::function<void()> again) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void ReleaseIfRoom() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void Post(std::function<void()> work);

  void Load(const EntryPtr& entry);
  // Each of these goes on to the next. `start` is when the first began.
  void Advance(const Ended& ended);
  void Record(const EntryPtr& entry, const std::shared_ptr<Progress>& progress, absl::Time start);
  void OfferNextJob(const EntryPtr& entry, absl::Time start);

  const Options options_;
  const std::unique_ptr<Store> store_;
  Event closed_, save_now_;
  Recorder recorder_;
  absl::Mutex control_mutex_ ABSL_ACQUIRED_BEFORE(mutex_);  // One submit or change at a time.
  absl::Mutex mutex_;
  Scheduler scheduler_ ABSL_GUARDED_BY(mutex_);
  Limits limits_ ABSL_GUARDED_BY(mutex_);
  std::map<int64_t, Sender> senders_ ABSL_GUARDED_BY(mutex_);
  std::map<int64_t, EntryPtr> entries_ ABSL_GUARDED_BY(mutex_);
  std::vector<std::function<void()>> waiting_for_room_ ABSL_GUARDED_BY(mutex_);
  std::multimap<absl::Time, std::weak_ptr<Entry>> time_limits_ ABSL_GUARDED_BY(mutex_);
  struct {
    absl::Time time = absl::InfinitePast();
    double busy = 0, locked = 0;
  } last_load_ ABSL_GUARDED_BY(mutex_);
  Totals totals_ ABSL_GUARDED_BY(mutex_);
  std::thread ticker_, saver_;
  ThreadPool pool_;  // Last, so that its work ends before the rest goes.
};

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_COORDINATOR_COORDINATOR_H_
