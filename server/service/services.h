#ifndef NEUROMOD_SERVER_SERVICE_SERVICES_H_
#define NEUROMOD_SERVER_SERVICE_SERVICES_H_

// The two gRPC services. They only translate: the listener checks tokens, and the logic is the
// coordinator's.

#include <grpcpp/impl/service_type.h>

#include <atomic>
#include <memory>

namespace neuromod {

class Coordinator;

std::unique_ptr<grpc::Service> MakeControlService(Coordinator& coordinator);

// A stream that ends while `closing` is true is not its worker's death.
std::unique_ptr<grpc::Service> MakeFleetService(Coordinator& coordinator,
                                                const std::atomic<bool>& closing);

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_SERVICE_SERVICES_H_
