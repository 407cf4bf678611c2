#ifndef NEUROMOD_SERVER_STORE_COPIER_H_
#define NEUROMOD_SERVER_STORE_COPIER_H_

#include <optional>
#include <string>
#include <vector>

#include "proto/control.pb.h"
#include "server/store/sqlite.h"

namespace neuromod {

// Merges some studies into another database, with the data sets that they need. Call it inside a
// transaction of each.
//
// A run is there already if one has its origin, or its study, arm, spec and seed. That one is
// replaced only by a later state of the same history, and keeps its id, name and note. Any other
// run gets a new id, and is paused if it is unfinished. Labels and specs that name a run follow the
// ids.
//
// `program_error`, if given, replaces the error of each run of a user's program. Fails if the two
// copies of a study were computed by different programs.
absl::StatusOr<v1::ImportReply> CopyStudies(Sqlite& from, const std::vector<int64_t>& studies,
                                            Sqlite& to, std::optional<std::string> program_error);

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_STORE_COPIER_H_
