#ifndef NEUROMOD_SERVER_STORE_RECORDER_H_
#define NEUROMOD_SERVER_STORE_RECORDER_H_

#include <functional>
#include <map>
#include <thread>

#include "absl/synchronization/mutex.h"
#include "server/store/store.h"

namespace neuromod {

// Gathers runs' progress and commits it in groups: within a second, and at once when a run ends.
// What cannot be committed is kept and tried again. Thread-safe.
class Recorder {
 public:
  explicit Recorder(Store& store);
  ~Recorder();

  void Started(int64_t run, const std::string& fingerprint);
  void Add(int64_t run, Progress progress);
  void Failed(int64_t run, const std::string& cause);
  void Paused(int64_t run);

  // Commits all that was added before the call.
  absl::Status Flush();

  // Why the last commit failed, if it did.
  absl::Status Trouble();
  // Waits while commits fail or are far behind, which stops runs from outrunning the disk.
  void AwaitRoom();
  // Makes AwaitRoom return at once from now on.
  void StopWaiting();

 private:
  using Updates = std::map<int64_t, RunUpdate>;

  void CommitRegularly();

  Store& store_;
  absl::Mutex commit_mutex_ ABSL_ACQUIRED_BEFORE(mutex_);
  Updates unwritten_ ABSL_GUARDED_BY(commit_mutex_);  // Of a commit that failed.
  absl::Mutex mutex_;
  Updates pending_ ABSL_GUARDED_BY(mutex_);
  size_t pending_rows_ ABSL_GUARDED_BY(mutex_) = 0;
  absl::Status trouble_ ABSL_GUARDED_BY(mutex_);
  bool urgent_ ABSL_GUARDED_BY(mutex_) = false;
  bool stopping_ ABSL_GUARDED_BY(mutex_) = false;
  std::thread thread_;
};

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_STORE_RECORDER_H_
