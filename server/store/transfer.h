#ifndef NEUROMOD_SERVER_STORE_TRANSFER_H_
#define NEUROMOD_SERVER_STORE_TRANSFER_H_

// Studies from one database to another.

#include <string>
#include <vector>

#include "proto/control.pb.h"
#include "server/store/sqlite.h"

namespace neuromod {

// Fails unless the database at `path`, which `db` has open to read, is whole, and its runs are such
// as neuromod writes. It may come from anyone.
absl::Status CheckForImport(Sqlite& db, const std::string& path);

// Adds the runs of some studies (none: all) that `to` does not have yet, with new ids, and the data
// sets that they need. Call it inside a transaction of each.
absl::StatusOr<v1::ImportReply> CopyStudies(Sqlite& from, std::vector<int64_t> studies, Sqlite& to);

// Writes a database at `path`, in place of any there, as ExportRequest says.
absl::Status ExportStudies(Sqlite& from, const std::vector<int64_t>& studies,
                           const std::string& path);

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_STORE_TRANSFER_H_
