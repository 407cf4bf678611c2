#ifndef NEUROMOD_COMMON_BASE_FILES_H_
#define NEUROMOD_COMMON_BASE_FILES_H_

#include <cstddef>
#include <string>

#include "common/base/status.h"

namespace neuromod {

// A file's bytes. Fails with the path and the cause, and reads no more than `max_bytes`.
absl::StatusOr<std::string> ReadFile(const std::string& path, size_t max_bytes);

// Replaces a file at one stroke, so that a reader or a crash sees the old bytes or the new.
absl::Status WriteFile(const std::string& path, absl::string_view bytes, int mode = 0644);

// What errno means.
std::string LastError();

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_BASE_FILES_H_
