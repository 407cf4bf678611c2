#ifndef NEUROMOD_SERVER_SERVICE_PORTS_H_
#define NEUROMOD_SERVER_SERVICE_PORTS_H_

#include <string>

#include "common/base/status.h"
#include "common/rpc/access.h"

namespace neuromod {

// Fails if nothing could listen on `address`. If it is taken, the message says by which process,
// where the system tells, and that `flag` chooses another.
absl::Status CheckPortIsFree(const Address& address, const std::string& flag);

// `address` with its host as bind() takes it: an IPv6 address has no brackets.
std::string BareHost(const Address& address);

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_SERVICE_PORTS_H_
