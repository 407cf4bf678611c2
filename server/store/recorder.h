#ifndef NEUROMOD_SERVER_STORE_RECORDER_H_
#define NEUROMOD_SERVER_STORE_RECORDER_H_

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
  // It sets `urgent` when a commit should not wait. `rows_to_spare` is as for Store::Commit.
  Recorder(Store& store, Event& urgent, std::function<absl::Time()> clock, size_t rows_to_spare)
      : store_(store), urgent_(urgent), clock_(std::move(clock)), rows_to_spare_(rows_to_spare) {}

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
  // False while commits fail or are far behind, when runs should wait for the disk. So a crash
  // never loses 2 s of work, however slow that is.
  bool HasRoom();

 private:
  using Updates = std::map<int64_t, RunUpdate>;

  void Hurry() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  Store& store_;
  Event& urgent_;
  const std::function<absl::Time()> clock_;
  const size_t rows_to_spare_;
  absl::Mutex commit_mutex_ ABSL_ACQUIRED_BEFORE(mutex_);
  Updates unwritten_ ABSL_GUARDED_BY(commit_mutex_);  // Of a commit that failed.
  absl::Mutex mutex_;
  Updates pending_ ABSL_GUARDED_BY(mutex_);
  size_t pending_rows_ ABSL_GUARDED_BY(mutex_) = 0;
  // When the oldest progress came that is in `pending_`, and in the commit that is under way.
  absl::Time pending_since_ ABSL_GUARDED_BY(mutex_) = absl::InfiniteFuture();
  absl::Time committing_since_ ABSL_GUARDED_BY(mutex_) = absl::InfiniteFuture();
  absl::Status trouble_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_STORE_RECORDER_H_
