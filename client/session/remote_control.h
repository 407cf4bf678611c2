#ifndef NEUROMOD_CLIENT_SESSION_REMOTE_CONTROL_H_
#define NEUROMOD_CLIENT_SESSION_REMOTE_CONTROL_H_

#include <memory>
#include <string>

#include "common/rpc/control.h"

namespace neuromod {

// Control of the coordinator that an access file names. Fails if it does not answer now. If it is
// lost later, calls fail with kUnavailable, and each reads the file again.
absl::StatusOr<std::unique_ptr<Control>> ControlOfRemote(const std::string& access_path);

}  // namespace neuromod

#endif  // NEUROMOD_CLIENT_SESSION_REMOTE_CONTROL_H_
