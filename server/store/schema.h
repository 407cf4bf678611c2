#ifndef NEUROMOD_SERVER_STORE_SCHEMA_H_
#define NEUROMOD_SERVER_STORE_SCHEMA_H_

// The database's format: how a file is recognised, made and brought up to date.

#include <memory>
#include <string>

#include "server/store/sqlite.h"

namespace neuromod {

// Fails if `path` holds something else than a database that this release reads, and changes
// nothing. A file that is missing or empty passes.
absl::Status CheckFormat(const std::string& path);

// Makes or migrates the file. The caller holds its lock.
absl::StatusOr<std::unique_ptr<Sqlite>> OpenToWrite(const std::string& path);

// Works while another process writes.
absl::StatusOr<std::unique_ptr<Sqlite>> OpenToRead(const std::string& path);

// The file that the one writer of a database locks.
std::string LockPath(const std::string& path);

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_STORE_SCHEMA_H_
