#ifndef NEUROMOD_SERVER_STORE_READER_H_
#define NEUROMOD_SERVER_STORE_READER_H_

// Reading a database does no harm: it leaves no file behind, and changes one only to recover from a
// writer's crash.

#include <functional>
#include <memory>
#include <string>

#include "absl/synchronization/mutex.h"
#include "server/store/side_files.h"
#include "server/store/sqlite.h"

namespace neuromod {

using Reading = std::function<absl::Status(Sqlite&)>;

// Fails if `path` holds something else than a database that this release reads. A file that is
// missing or empty passes. A stray log is set aside first.
absl::Status CheckFormat(const std::string& path);

// The file in whatever format it has. Works while another process writes, if its locks reach this
// one.
absl::StatusOr<std::unique_ptr<Sqlite>> OpenAsStored(const std::string& path);

// The same in the present format. An older file is read through a migrated temporary copy.
absl::StatusOr<std::unique_ptr<Sqlite>> OpenToRead(const std::string& path);

// Reads the file as stored, where its writer's locks do not reach this process. It calls `read`
// until the file stays the same throughout a call, and returns what that call did.
absl::Status ReadBetweenCommits(const std::string& path, const Reading& read);

// Lets many reads of an older file share one migrated copy, for as long as the file stays the same.
// Thread-safe.
class MigratedCopy {
 public:
  // Calls `read` on `stored` if that has the present format, and otherwise on the copy.
  absl::Status Read(Sqlite& stored, const Reading& read);

 private:
  absl::Mutex mutex_;
  std::unique_ptr<Sqlite> copy_ ABSL_GUARDED_BY(mutex_);
  std::string version_ ABSL_GUARDED_BY(mutex_);  // Of the file, when it was copied.
};

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_STORE_READER_H_
