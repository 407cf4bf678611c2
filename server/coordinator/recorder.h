#ifndef NEUROMOD_SERVER_COORDINATOR_RECORDER_H_
#define NEUROMOD_SERVER_COORDINATOR_RECORDER_H_

#include <functional>
#include <map>

#include "absl/synchronization/mutex.h"
#include "common/platform/clock.h"
#include "server/store/store.h"

namespace neuromod {

// Gathers runs' progress and commits it in groups. What cannot be committed is kept and tried
// again. Thread-safe.
class Recorder {
 public:
  // It sets `urgent` when a commit should not wait.
  Recorder(Store& store, Event& urgent, std::function<absl::Time()> clock)
      : store_(store), urgent_(urgent), clock_(std::move(clock)) {}

  void Started(int64_t run, const std::string& fingerprint);
  void Add(int64_t run, Progress progress);
  void Failed(int64_t run, const std::string& cause);
  void Paused(int64_t run);

  // For progress that somebody may be waiting for.
  void CommitSoon();

  // Commits all that was added before the call.
  absl::Status Flush();

  // Why the last commit failed, if it did.
  absl::Status Trouble();
  // False while commits fail or lag, when runs should wait for the disk. So a crash loses under 2 s
  // of work, however slow the disk is.
  bool HasRoom();

 private:
  struct Work {
    std::map<int64_t, RunUpdate> updates;
    std::map<int64_t, std::string> stops;  // Each run's error, or nothing for its time limit.
  };

  // Writes `unwritten_`, and takes out of it what has been written.
  absl::Status Commit() ABSL_EXCLUSIVE_LOCKS_REQUIRED(commit_mutex_);
  void Hurry() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  Store& store_;
  Event& urgent_;
  const std::function<absl::Time()> clock_;
  absl::Mutex commit_mutex_ ABSL_ACQUIRED_BEFORE(mutex_);
  Work unwritten_ ABSL_GUARDED_BY(commit_mutex_);  // Of a commit that failed.
  absl::Mutex mutex_;
  Work pending_ ABSL_GUARDED_BY(mutex_);
  size_t pending_rows_ ABSL_GUARDED_BY(mutex_) = 0;
  // When the oldest progress came that is in `pending_`, and in the commit that is under way.
  absl::Time pending_since_ ABSL_GUARDED_BY(mutex_) = absl::InfiniteFuture();
  absl::Time committing_since_ ABSL_GUARDED_BY(mutex_) = absl::InfiniteFuture();
  absl::Status trouble_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_COORDINATOR_RECORDER_H_
