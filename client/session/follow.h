#ifndef NEUROMOD_CLIENT_SESSION_FOLLOW_H_
#define NEUROMOD_CLIENT_SESSION_FOLLOW_H_

#include <functional>
#include <vector>

#include "common/rpc/control.h"

namespace neuromod {

// Shows the runs' progress on stderr until none is queued or running, and returns them. It waits
// for a coordinator that has gone to come back. Fails on a stop signal, or when `trouble` does.
absl::StatusOr<std::vector<v1::RunStatus>> Follow(Control& control, const v1::RunFilter& filter,
                                                  const std::function<absl::Status()>& trouble);

}  // namespace neuromod

#endif  // NEUROMOD_CLIENT_SESSION_FOLLOW_H_
