#ifndef NEUROMOD_SERVER_STORE_TRANSFER_H_
#define NEUROMOD_SERVER_STORE_TRANSFER_H_

// Studies from one database to another.

#include <string>
#include <vector>

#include "proto/control.pb.h"
#include "server/store/sqlite.h"

namespace neuromod {

// What exports and reports have in place of the error of a user's program, which may quote anything
// that the program printed.
inline constexpr char kWithheldError[] =
    "the cause is left out, since it may quote the task's own output; `neuromod status` gives it "
    "on "
    "the original database";

// Fails unless the database at `path`, which `db` has open to read, is whole, and its runs are such
// as neuromod writes. It may come from anyone.
absl::Status CheckForImport(Sqlite& db, const std::string& path);

// The runs in `to` of the studies that `from` has too, by rising id.
absl::StatusOr<std::vector<int64_t>> RunsOfSharedStudies(Sqlite& from, Sqlite& to);

// Copies every study, as CopyStudies in copier.h does. Call it inside a transaction of each.
absl::StatusOr<v1::ImportReply> ImportStudies(Sqlite& from, Sqlite& to);

// Each writes a database over the file at `path`, which must exist and keeps its mode. An export
// has some studies, and none of their programs' errors. A backup has all, in the format of `from`.
absl::Status ExportStudies(Sqlite& from, const std::vector<int64_t>& studies,
                           const std::string& path);
absl::Status BackUp(Sqlite& from, const std::string& path);

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_STORE_TRANSFER_H_
