#ifndef NEUROMOD_CLIENT_SESSION_SAME_PROGRAM_H_
#define NEUROMOD_CLIENT_SESSION_SAME_PROGRAM_H_

#include <vector>

#include "common/rpc/control.h"

namespace neuromod {

// Whether a program that this process offers gives other numbers than the one that computed the
// studies of these runs. Fails if a program is not offered, or does not run.
absl::StatusOr<bool> OffersOtherProgram(Control& control, const std::vector<v1::RunStatus>& runs);

}  // namespace neuromod

#endif  // NEUROMOD_CLIENT_SESSION_SAME_PROGRAM_H_
