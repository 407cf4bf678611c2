#ifndef NEUROMOD_SERVER_COORDINATOR_CATCH_UP_H_
#define NEUROMOD_SERVER_COORDINATOR_CATCH_UP_H_

#include <cstdint>
#include <vector>

#include "server/store/store.h"

namespace neuromod {

// Replays the log of each of `runs` that is behind, and stores its latest generation as a
// checkpoint. Call it before runs come to rest. A run whose rows are damaged is left as it is.
absl::Status CatchUp(Store& store, const std::vector<int64_t>& runs);

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_COORDINATOR_CATCH_UP_H_
