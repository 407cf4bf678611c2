#ifndef NEUROMOD_SERVER_STORE_SIDE_FILES_H_
#define NEUROMOD_SERVER_STORE_SIDE_FILES_H_

// The files beside a database, and whether they belong to it.
//
// SQLite applies whatever log or journal has the right name. If a file takes the place of one whose
// writer was killed, that corrupts it. So the writer keeps a random *stamp* in upkeep.stamp, with
// the one before it, and changes it whenever it begins a log or a journal. One that holds stamps,
// but none of the file's, is *stray*.

#include <memory>
#include <string>
#include <vector>

#include "server/store/sqlite.h"

namespace neuromod {

// A file beside a database, such as its "-wal", wherever links lead.
std::string SideFile(const std::string& path, const std::string& suffix);

// The file that the one writer of a database claims.
inline std::string LockPath(const std::string& path) { return SideFile(path, ".lock"); }

// Opens the file alone. SQLite then takes no locks, makes no files, and sees no log or journal.
absl::StatusOr<std::unique_ptr<Sqlite>> OpenImmutable(const std::string& path);

// The file's first 100 bytes, which hold a count of commits. Zeros if it cannot be read.
std::string HeaderOf(const std::string& path);
bool IsInWalMode(const std::string& path);

// Gives a database its next stamp, and sets upkeep.log_needed.
void Restamp(Sqlite& db, bool log_needed);
// Call it once the file has the present stamp, so that the log no longer fits an earlier copy.
void ForgetLastStamp(Sqlite& db);
// For a new database or a backup, to which no log so far belongs.
void StampAfresh(Sqlite& db);

// Whether a log is beside a file that was closed without one. This holds while a writer runs too.
bool HasLogButNeedsNone(const std::string& path);

// The paths of a database's stray log and journal, if it has any. No writer may be running.
std::vector<std::string> StrayLogs(const std::string& path);

// Renames those, with a warning. The caller holds the database's lock.
absl::Status SetStrayLogsAside(const std::string& path);

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_STORE_SIDE_FILES_H_
