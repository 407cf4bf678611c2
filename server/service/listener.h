#ifndef NEUROMOD_SERVER_SERVICE_LISTENER_H_
#define NEUROMOD_SERVER_SERVICE_LISTENER_H_

#include <functional>
#include <memory>

#include "common/base/status.h"
#include "common/rpc/access.h"
#include "server/service/identity.h"

namespace neuromod {

class Coordinator;
struct Connection;

// Serves a coordinator over gRPC until it is destroyed.
class Listener {
 public:
  // Control, Fleet and the health service, over TLS. Port 0 picks a free one.
  static absl::StatusOr<std::unique_ptr<Listener>> OnNetwork(Coordinator& coordinator,
                                                             const Identity& identity,
                                                             const Address& address);
  // The same with no port and no tokens, for a worker in this process.
  static std::unique_ptr<Listener> InProcess(Coordinator& coordinator);
  ~Listener();

  int port() const;
  // Makes connections for a worker in this process.
  std::function<absl::StatusOr<std::shared_ptr<Connection>>()> Connector();

 private:
  struct Parts;

  explicit Listener(std::unique_ptr<Parts> parts);

  const std::unique_ptr<Parts> parts_;
};

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_SERVICE_LISTENER_H_
