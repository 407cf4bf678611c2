#ifndef NEUROMOD_SERVER_STORE_SCHEMA_H_
#define NEUROMOD_SERVER_STORE_SCHEMA_H_

// The database's format: how a file is recognised, made and brought up to date.

#include <array>
#include <string>

#include "server/store/sqlite.h"

namespace neuromod {

// The tables that have rows for a run, each of which starts with run_id.
inline constexpr std::array kTablesOfRun = {
    "generations", "individuals", "searches", "champions", "subjects", "tests",   "measures",
    "traces",      "builds",      "scores",   "curves",    "elites",   "formulas"};

// The format of the file at `path`, which `db` has open; 0 if nothing has been put in it yet. Fails
// if it is something else than a database that this release reads.
absl::StatusOr<int> FormatOf(Sqlite& db, const std::string& path);

// Whether a file of this format must be migrated.
bool IsOld(int format);

// Brings a file from its format to the present one. Call it inside a transaction.
void Migrate(Sqlite& db, int format);

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_STORE_SCHEMA_H_
