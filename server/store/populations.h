#ifndef NEUROMOD_SERVER_STORE_POPULATIONS_H_
#define NEUROMOD_SERVER_STORE_POPULATIONS_H_

// A run's checkpoint and its log of scores (server/run/progress.h) as rows. A run is *behind* while
// `scores` has a log for it. Call these inside a transaction.

#include "server/run/progress.h"
#include "server/store/sqlite.h"

namespace neuromod {

// Stores a checkpoint and empties the log. The checkpoint before it is deleted, unless
// record.population_every keeps it.
void WriteCheckpoint(Sqlite& db, int64_t run, const PopulationRows& rows);

// Fills in `population` and `log`, for a run that has evaluated a generation. Fails if generations
// are missing.
absl::Status ReadCheckpoint(Sqlite& db, int64_t run, Checkpoint& checkpoint);

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_STORE_POPULATIONS_H_
