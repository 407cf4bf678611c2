#ifndef NEUROMOD_WORKER_LOOP_DATASETS_H_
#define NEUROMOD_WORKER_LOOP_DATASETS_H_

#include <atomic>
#include <list>
#include <map>
#include <memory>
#include <string>
#include <thread>

#include "absl/synchronization/mutex.h"
#include "common/base/status.h"
#include "common/platform/clock.h"

namespace neuromod {

struct Connection;

// Data sets from the coordinator, checked against their hashes and kept in memory up to 1 GiB.
// Each is fetched by a thread of its own, so that other runs go on. Thread-safe.
class DatasetCache {
 public:
  ~DatasetCache();

  // Null while there is none.
  void FetchFrom(std::shared_ptr<Connection> connection);

  // Fails with kUnavailable if it has not come yet, or the connection is to blame.
  absl::StatusOr<std::shared_ptr<const std::string>> Get(const std::string& hash);

 private:
  struct Kept {
    std::string hash;
    std::shared_ptr<const std::string> bytes;
  };

  struct Download {
    std::string bytes;  // So far. The next try goes on from them.
    absl::Status status;
    Event ended;
    std::thread thread;
  };

  // Keeps the bytes of a download that has ended well.
  absl::Status Finish(const std::string& hash, Download& download)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  std::atomic<bool> closing_ = false;
  absl::Mutex mutex_;
  std::shared_ptr<Connection> connection_ ABSL_GUARDED_BY(mutex_);
  std::map<std::string, std::shared_ptr<Download>> downloads_ ABSL_GUARDED_BY(mutex_);
  std::list<Kept> kept_ ABSL_GUARDED_BY(mutex_);  // The one used last comes first.
};

}  // namespace neuromod

#endif  // NEUROMOD_WORKER_LOOP_DATASETS_H_
