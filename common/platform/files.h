#ifndef NEUROMOD_COMMON_PLATFORM_FILES_H_
#define NEUROMOD_COMMON_PLATFORM_FILES_H_

#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <string>
#include <vector>

#include "common/base/status.h"

namespace neuromod {

// A file's bytes. Fails with the path and the cause, and reads no more than `max_bytes`.
absl::StatusOr<std::string> ReadFile(const std::string& path, size_t max_bytes);

// Replaces a file at one stroke, so that a reader or a crash sees the old bytes or the new. `mode`
// and `source` are as for a Draft.
absl::Status WriteFile(const std::string& path, absl::string_view bytes, int mode = 0666,
                       const std::string& source = "");

// An empty file beside another, whose place it is to take. Unless it is published it is removed at
// the end, with the files that SQLite and FileLock make beside it. That holds too if Ctrl-C,
// SIGTERM or a hang-up ends the process.
class Draft {
 public:
  // Its mode is `mode` less the umask, and lets in nobody whom `target` or `source` keeps out.
  explicit Draft(std::string target, const std::string& source = "", int mode = 0666);
  Draft(const Draft&) = delete;
  ~Draft();

  const std::string& path() const { return files_[0]; }
  // Syncs it, and moves it to the target at one stroke.
  absl::Status Publish() const;

 private:
  static void RemoveAndExit(int signal);

  const std::string target_;
  std::vector<std::string> files_;  // Its own, and those that may be made beside it.
  std::vector<int> signals_;        // That it handles, since they would have ended the process.
};

// Takes from a file the access for other users that `source` does not give them.
void LimitAccess(const std::string& path, const std::string& source);

// `path`, or if a file has that name, `path` with a number after it.
std::string UnusedName(const std::string& path);

bool Exists(const std::string& path);

// Makes an empty file, unless there is one. The umask applies to `mode`.
void MakeFile(const std::string& path, int mode = 0666);

// What tells a file from one that takes its place; 0 if there is none.
uint64_t InodeOf(const std::string& path);

bool CanWrite(const std::string& path);

// Whether this user may make a file in the folder that `path` is in.
bool CanWriteBeside(const std::string& path);

// Whether its file system is of a kind that only one host can have.
bool IsOnLocalDisk(const std::string& path);

// Another stream that reads the same file from its start, or null.
std::FILE* Reopened(std::FILE* file);

// What errno means.
std::string LastError();

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_PLATFORM_FILES_H_
