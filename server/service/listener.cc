#include "server/service/listener.h"

#include <grpcpp/health_check_service_interface.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>
#include <spdlog/spdlog.h>

#include "common/base/digest.h"
#include "common/rpc/channel.h"
#include "server/service/ports.h"
#include "server/service/services.h"

namespace neuromod {

absl::Status CheckToken(const grpc::ServerContext& context, const std::string& token) {
  const auto given = context.client_metadata().find(kTokenHeader);
  if (given != context.client_metadata().end() &&
      SameToken({given->second.data(), given->second.size()}, kTokenPrefix + token)) {
    return absl::OkStatus();
  }
  spdlog::warn("refused a call from {}: no token, or a wrong one", context.peer());
  return absl::UnauthenticatedError("the token is missing, out of date, or for the other role");
}

struct Listener::Parts {
  Parts(Coordinator& coordinator, const Identity& identity)
      : worker_token(identity.worker_token),
        control(MakeControlService(coordinator, identity.client_token)),
        fleet(MakeFleetService(coordinator, identity.worker_token, closing)) {}

  void Start(grpc::ServerBuilder& builder) {
    LogGrpcQuietly();
    builder.SetMaxReceiveMessageSize(kMaxMessageBytes);
    builder.RegisterService(control.get()).RegisterService(fleet.get());
    server = builder.BuildAndStart();
  }

  std::atomic<bool> closing = false;
  int port = 0;
  std::string worker_token;
  std::unique_ptr<grpc::Service> control, fleet;
  std::unique_ptr<grpc::Server> server;
};

absl::StatusOr<std::unique_ptr<Listener>> Listener::OnNetwork(Coordinator& coordinator,
                                                              const Identity& identity,
                                                              const Address& address) {
  // gRPC would settle for one of a host's addresses, and gives no cause when it gets none.
  RETURN_IF_ERROR(CheckPortIsFree(address, "--listen"));
  auto parts = std::make_unique<Parts>(coordinator, identity);
  grpc::EnableDefaultHealthCheckService(true);
  grpc::SslServerCredentialsOptions tls;
  tls.pem_key_cert_pairs.push_back({identity.key, identity.certificate});
  grpc::ServerBuilder builder;
  builder.AddListeningPort(address.text(), grpc::SslServerCredentials(tls), &parts->port);
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);  // Or a second server shares the port.
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, kPingEveryMs);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, kPingTimeoutMs);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PING_STRIKES, 0);  // Workers may ping as often.
  parts->Start(builder);
  if (parts->server == nullptr || parts->port == 0) {
    return absl::UnavailableError(absl::StrCat("cannot listen on ", address.text(),
                                               "; --log-level debug shows gRPC's reason"));
  }
  return std::unique_ptr<Listener>(new Listener(std::move(parts)));
}

std::unique_ptr<Listener> Listener::InProcess(Coordinator& coordinator) {
  auto parts = std::make_unique<Parts>(coordinator, Identity{"", "", Secret(), Secret()});
  grpc::ServerBuilder builder;
  parts->Start(builder);
  return std::unique_ptr<Listener>(new Listener(std::move(parts)));
}

Listener::Listener(std::unique_ptr<Parts> parts) : parts_(std::move(parts)) {}

Listener::~Listener() {
  parts_->closing = true;
  parts_->server->Shutdown(std::chrono::system_clock::now() + std::chrono::milliseconds(200));
}

int Listener::port() const { return parts_->port; }

std::function<absl::StatusOr<std::shared_ptr<Connection>>()> Listener::Connector() {
  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(kMaxMessageBytes);
  auto connection = std::make_shared<Connection>(Connection{
      parts_->server->InProcessChannel(arguments), "this process", parts_->worker_token});
  return [connection] { return connection; };
}

}  // namespace neuromod
