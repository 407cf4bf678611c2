#ifndef NEUROMOD_SERVER_STORE_READER_H_
#define NEUROMOD_SERVER_STORE_READER_H_

// Reading a database does no harm: it leaves no file behind, and changes one only to recover from a
// writer's crash.

#include <functional>
#include <memory>
#include <string>

#include "server/store/sqlite.h"

namespace neuromod {

// A file beside a database, such as its "-wal", wherever links lead.
std::string SideFile(const std::string& path, const std::string& suffix);

// The file that the one writer of a database claims.
inline std::string LockPath(const std::string& path) { return SideFile(path, ".lock"); }

// Fails if `path` holds something else than a database that this release reads. A file that is
// missing or empty passes.
absl::Status CheckFormat(const std::string& path);

// Works while another process writes, if its locks reach this one.
absl::StatusOr<std::unique_ptr<Sqlite>> OpenToRead(const std::string& path);

// For a database whose writer's locks do not. It calls `read` until the file stays the same
// throughout a call, and returns what that call did.
absl::Status ReadBetweenCommits(const std::string& path,
                                const std::function<absl::Status(Sqlite&)>& read);

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_STORE_READER_H_
