#ifndef NEUROMOD_COMMON_PLATFORM_FILES_H_
#define NEUROMOD_COMMON_PLATFORM_FILES_H_

#include <cstddef>
#include <cstdint>
#include <string>

#include "common/base/status.h"

namespace neuromod {

// A file's bytes. Fails with the path and the cause, and reads no more than `max_bytes`.
absl::StatusOr<std::string> ReadFile(const std::string& path, size_t max_bytes);

// Replaces a file at one stroke, so that a reader or a crash sees the old bytes or the new. The
// umask applies to `mode`.
absl::Status WriteFile(const std::string& path, absl::string_view bytes, int mode = 0666);

// A name beside a file, for one that is to take its place. What has that name at the end is
// removed.
class Draft {
 public:
  explicit Draft(std::string target);
  Draft(const Draft&) = delete;
  ~Draft();

  const std::string& path() const { return path_; }
  // Syncs it, and moves it to the target at one stroke.
  absl::Status Publish() const;

 private:
  const std::string target_, path_;
};

bool Exists(const std::string& path);

// Makes an empty file with the mode that the umask allows, unless there is one.
void MakeFile(const std::string& path);

// What tells a file from one that takes its place; 0 if there is none.
uint64_t InodeOf(const std::string& path);

bool CanWrite(const std::string& path);

// Whether this user may make a file in the folder that `path` is in.
bool CanWriteBeside(const std::string& path);

// Whether its file system is of a kind that only one host can have.
bool IsOnLocalDisk(const std::string& path);

// What errno means.
std::string LastError();

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_PLATFORM_FILES_H_
