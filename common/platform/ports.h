#ifndef NEUROMOD_COMMON_PLATFORM_PORTS_H_
#define NEUROMOD_COMMON_PLATFORM_PORTS_H_

#include <string>
#include <vector>

#include "common/base/status.h"

namespace neuromod {

struct Address {
  std::string host;
  int port = 0;

  std::string text() const { return absl::StrCat(host, ":", port); }
};

struct BoundSockets {
  std::vector<int> sockets;  // They do not block, and are the caller's to close.
  int port = 0;
};

// A socket for each of the host's addresses, all with one port. Fails if there can be none. If the
// port is taken, the message says by which process, where the system tells, and that `flag` chooses
// another.
absl::StatusOr<BoundSockets> BindPort(const Address& address, const std::string& flag);

// Fails as that does.
absl::Status CheckPortIsFree(const Address& address, const std::string& flag);

// The same, but "::" for every interface, where the machine has IPv6.
std::string HostToBind(const Address& address);

// Lets a socket have a port that was just given up, and IPv4 connections if it listens on "::".
void PrepareToListen(int socket);

// Whether a host is an IPv4 address, or an IPv6 address in brackets.
bool IsNumericHost(const std::string& host);

// Whether listening there takes connections to any of the machine's addresses.
inline bool IsEveryInterface(const Address& address) {
  return address.host == "0.0.0.0" || address.host == "[::]";
}

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_PLATFORM_PORTS_H_
