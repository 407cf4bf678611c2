#ifndef NEUROMOD_COMMON_PLATFORM_FILE_LOCK_H_
#define NEUROMOD_COMMON_PLATFORM_FILE_LOCK_H_

#include <memory>
#include <optional>
#include <string>
#include <thread>

#include "absl/synchronization/mutex.h"
#include "common/base/status.h"
#include "common/platform/clock.h"

namespace neuromod {

// An exclusive claim across users and hosts, which ends with its process however that ends.
//
// The claim is a file that says who holds it. Many cluster file systems keep locks to one host, so
// the holder also rewrites the file every second. A claim that is neither locked nor of a living
// process on this host runs out when it has stood still for 15 s. Thread-safe.
class FileLock {
 public:
  // Fails with kAlreadyExists and the holder's description if another has it, unless that one took
  // it as `brief`: then it waits for its turn.
  static absl::StatusOr<std::unique_ptr<FileLock>> Take(const std::string& path,
                                                        const std::string& holder,
                                                        bool brief = false);
  // The holder's description, if there is one. It never waits, or stands in the way of Take.
  static std::optional<std::string> Holder(const std::string& path);
  // Whether there is a holder whose locks do not reach this process.
  static bool IsHeldOutOfReach(const std::string& path);

  ~FileLock();

  // Fails for good if the claim ran out while this process stood still, and another took it.
  absl::Status Check();

 private:
  FileLock(std::string path, const std::string& holder, bool brief);

  // Fails with kAlreadyExists if the file is there.
  absl::Status Create() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void Renew() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  bool IsOurs() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  const std::string path_, text_;  // The file has the text, and then a count of its renewals.
  absl::Mutex mutex_;
  int fd_ ABSL_GUARDED_BY(mutex_) = -1;
  int64_t renewals_ ABSL_GUARDED_BY(mutex_) = 0;
  absl::Time renewed_ ABSL_GUARDED_BY(mutex_);
  bool lost_ ABSL_GUARDED_BY(mutex_) = false;
  Event released_;
  std::thread renewer_;
};

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_PLATFORM_FILE_LOCK_H_
