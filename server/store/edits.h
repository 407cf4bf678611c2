#ifndef NEUROMOD_SERVER_STORE_EDITS_H_
#define NEUROMOD_SERVER_STORE_EDITS_H_

// Changes to which runs there are, and to what they are called. Call each inside a transaction.

#include <vector>

#include "proto/control.pb.h"
#include "server/store/sqlite.h"

namespace neuromod {

// Adds a study, whose specs are resolved. A request whose id was seen before adds nothing: it gets
// the earlier reply if it asks for the same runs, and otherwise fails.
absl::StatusOr<v1::SubmitReply> AddStudy(Sqlite& db, const v1::SubmitRequest& request);

// The runs that a filter names. Fails if it names none, or one that does not exist.
absl::StatusOr<std::vector<int64_t>> RunsToEdit(Sqlite& db, const v1::RunFilter& filter);

// Returns the runs that it has changed or added.
absl::StatusOr<std::vector<int64_t>> ApplyEdit(Sqlite& db, const v1::EditRequest& request);

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_STORE_EDITS_H_
