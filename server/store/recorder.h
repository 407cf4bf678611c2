#ifndef NEUROMOD_SERVER_STORE_RECORDER_H_
#define NEUROMOD_SERVER_STORE_RECORDER_H_

#include <map>

#include "absl/synchronization/mutex.h"
#include "common/platform/clock.h"
#include "server/store/store.h"

namespace neuromod {

// Gathers runs' progress and commits it in groups. What cannot be committed is kept and tried
// again. Thread-safe.
class Recorder {
 public:
  // It sets `urgent` when a commit should not wait, as when a run ends.
  Recorder(Store& store, Event& urgent) : store_(store), urgent_(urgent) {}

  void Started(int64_t run, const std::string& fingerprint);
  void Add(int64_t run, Progress progress);
  void Failed(int64_t run, const std::string& cause);
  void Paused(int64_t run);

  // Commits all that was added before the call.
  absl::Status Flush();

  // Why the last commit failed, if it did.
  absl::Status Trouble();
  // False while commits fail or are far behind, when runs should wait for the disk.
  bool HasRoom();

 private:
  using Updates = std::map<int64_t, RunUpdate>;

  void Hurry() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  Store& store_;
  Event& urgent_;
  absl::Mutex commit_mutex_ ABSL_ACQUIRED_BEFORE(mutex_);
  Updates unwritten_ ABSL_GUARDED_BY(commit_mutex_);  // Of a commit that failed.
  absl::Mutex mutex_;
  Updates pending_ ABSL_GUARDED_BY(mutex_);
  size_t pending_rows_ ABSL_GUARDED_BY(mutex_) = 0;
  absl::Status trouble_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_STORE_RECORDER_H_
