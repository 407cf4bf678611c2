#ifndef NEUROMOD_SERVER_STORE_ARM_LABELS_H_
#define NEUROMOD_SERVER_STORE_ARM_LABELS_H_

// Readers pool the runs of a study that have the same `arm`. So a run whose budget or program
// differs from its study's, or whose seed is there already, gets a label of its own. Call these
// inside a transaction.

#include <cstdint>

#include "server/store/sqlite.h"

namespace neuromod {

// The generations by which a study as a whole has been extended: the fewest that any of its runs
// has had. A run that is cancelled or has reached evolution.stop_at does not count, since more
// generations would not have changed it.
int64_t ExtensionOfStudy(Sqlite& db, int64_t study);

// Sets `arm` in each run of a study. Call it after runs were extended, added or deleted.
void LabelArms(Sqlite& db, int64_t study);

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_STORE_ARM_LABELS_H_
