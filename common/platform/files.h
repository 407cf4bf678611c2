#ifndef NEUROMOD_COMMON_PLATFORM_FILES_H_
#define NEUROMOD_COMMON_PLATFORM_FILES_H_

#include <cstddef>
#include <string>

#include "common/base/status.h"

namespace neuromod {

// A file's bytes. Fails with the path and the cause, and reads no more than `max_bytes`.
absl::StatusOr<std::string> ReadFile(const std::string& path, size_t max_bytes);

// Replaces a file at one stroke, so that a reader or a crash sees the old bytes or the new.
absl::Status WriteFile(const std::string& path, absl::string_view bytes, int mode = 0644);

bool Exists(const std::string& path);

// Whether this user may make a file in the folder that `path` is in.
bool CanWriteBeside(const std::string& path);

// Whether other hosts may have it too: a network or cluster file system, or FUSE.
bool IsOnNetwork(const std::string& path);

// What errno means.
std::string LastError();

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_PLATFORM_FILES_H_
