#ifndef NEUROMOD_COMMON_PLATFORM_FILE_LOCK_H_
#define NEUROMOD_COMMON_PLATFORM_FILE_LOCK_H_

#include <memory>
#include <optional>
#include <string>

#include "common/base/status.h"

namespace neuromod {

// An exclusive claim that ends with its process, however that ends. The file says who holds it.
class FileLock {
 public:
  // Fails with kAlreadyExists and the holder's description if another has it.
  static absl::StatusOr<std::unique_ptr<FileLock>> Take(const std::string& path,
                                                        const std::string& holder);
  // The holder's description, if there is one. It never stands in the way of Take.
  static std::optional<std::string> Holder(const std::string& path);

  ~FileLock();

 private:
  FileLock(std::string path, int fd) : path_(std::move(path)), fd_(fd) {}

  const std::string path_;
  const int fd_;
};

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_PLATFORM_FILE_LOCK_H_
