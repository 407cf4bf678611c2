#ifndef NEUROMOD_WORKER_LOOP_DATASETS_H_
#define NEUROMOD_WORKER_LOOP_DATASETS_H_

#include <list>
#include <memory>
#include <string>

#include "absl/synchronization/mutex.h"
#include "common/base/status.h"

namespace neuromod {

struct Connection;

// Data sets from the coordinator, checked against their hashes and kept in memory up to 1 GiB.
// Thread-safe.
class DatasetCache {
 public:
  void FetchFrom(std::shared_ptr<Connection> connection);

  // Fails with kUnavailable if the connection is to blame.
  absl::StatusOr<std::shared_ptr<const std::string>> Get(const std::string& hash);

 private:
  struct Kept {
    std::string hash;
    std::shared_ptr<const std::string> bytes;
  };

  absl::Mutex connection_mutex_, kept_mutex_;
  std::shared_ptr<Connection> connection_ ABSL_GUARDED_BY(connection_mutex_);
  std::list<Kept> kept_ ABSL_GUARDED_BY(kept_mutex_);  // The one used last comes first.
};

}  // namespace neuromod

#endif  // NEUROMOD_WORKER_LOOP_DATASETS_H_
