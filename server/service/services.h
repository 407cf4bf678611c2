#ifndef NEUROMOD_SERVER_SERVICE_SERVICES_H_
#define NEUROMOD_SERVER_SERVICE_SERVICES_H_

// The two gRPC services. They check the token and translate; the logic is the coordinator's.

#include <grpcpp/impl/service_type.h>
#include <grpcpp/server_context.h>

#include <atomic>
#include <memory>
#include <string>

#include "common/base/status.h"

namespace neuromod {

class Coordinator;

// Fails unless the call carries `token`.
absl::Status CheckToken(const grpc::ServerContext& context, const std::string& token);

std::unique_ptr<grpc::Service> MakeControlService(Coordinator& coordinator, std::string token);

// A stream that ends while `closing` is true is not its worker's death.
std::unique_ptr<grpc::Service> MakeFleetService(Coordinator& coordinator, std::string token,
                                                const std::atomic<bool>& closing);

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_SERVICE_SERVICES_H_
