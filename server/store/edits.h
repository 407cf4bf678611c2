#ifndef NEUROMOD_SERVER_STORE_EDITS_H_
#define NEUROMOD_SERVER_STORE_EDITS_H_

// Changes to which runs there are, and to what they are called. Call each inside a transaction.

#include <optional>
#include <vector>

#include "proto/control.pb.h"
#include "server/store/sqlite.h"

namespace neuromod {

// Adds a run for each repeat of an arm, whose spec is resolved.
absl::Status AddArm(Sqlite& db, int64_t study, const v1::Arm& arm, std::optional<double> pause_at);

// The runs that a filter names. Fails if it names none, or one that does not exist.
absl::StatusOr<std::vector<int64_t>> RunsToEdit(Sqlite& db, const v1::RunFilter& filter);

// Returns the runs that it has changed or added.
absl::StatusOr<std::vector<int64_t>> ApplyEdit(Sqlite& db, const v1::EditRequest& request);

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_STORE_EDITS_H_
