#include "server/service/listener.h"

#include <grpcpp/health_check_service_interface.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>
#include <spdlog/spdlog.h>

#include <bit>

#include "absl/strings/match.h"
#include "common/platform/acceptor.h"
#include "common/rpc/channel.h"
#include "common/text/unicode.h"
#include "proto/control.grpc.pb.h"
#include "server/service/services.h"

namespace neuromod {
namespace {

// Checks each call's token before gRPC reads its request, so a stranger's bytes are never parsed.
// Only the health service is open.
class Gate : public grpc::AuthMetadataProcessor {
 public:
  explicit Gate(Identity identity) : identity_(std::move(identity)) {}

  bool IsBlocking() const override { return false; }

  grpc::Status Process(const InputMetadata& headers, grpc::AuthContext*, OutputMetadata*,
                       OutputMetadata*) override {
    const auto header = [&](const char* name) {
      const auto found = headers.find(name);
      return found == headers.end() ? absl::string_view()
                                    : absl::string_view(found->second.data(), found->second.size());
    };
    const absl::string_view method = header(":path");
    if (absl::StartsWith(method, "/grpc.health.v1.Health/")) return grpc::Status::OK;
    const std::string& token = absl::StartsWith(method, "/neuromod.v1.Fleet/")
                                   ? identity_.worker_token
                                   : identity_.client_token;
    if (SameToken(header(kTokenHeader), kTokenPrefix + token)) return grpc::Status::OK;
    // A fleet with an old token keeps trying, and must not fill the log.
    if (const int64_t count = ++refused_; count <= 10 || std::has_single_bit<uint64_t>(count)) {
      spdlog::warn("refused a call of {}: no token, or a wrong one ({} so far)",
                   Printable(method.substr(0, 100)), count);
    }
    return {grpc::UNAUTHENTICATED, "the token is missing, out of date, or for the other role"};
  }

 private:
  const Identity identity_;
  std::atomic<int64_t> refused_ = 0;
};

}  // namespace

struct Listener::Parts {
  explicit Parts(Coordinator& coordinator)
      : control(MakeControlService(coordinator)), fleet(MakeFleetService(coordinator, closing)) {}

  void Start(grpc::ServerBuilder& builder) {
    LogGrpcQuietly();
    builder.SetMaxReceiveMessageSize(kMaxMessageBytes);
    builder.RegisterService(control.get()).RegisterService(fleet.get());
    server = builder.BuildAndStart();
  }

  // gRPC refuses a client's call if it can start no thread to take the next. After one call it has
  // a second, and keeps it.
  void KeepThreadForClients() const {
    grpc::ClientContext context;
    v1::ListWorkersReply unused;
    v1::Control::NewStub(server->InProcessChannel({}))->ListWorkers(&context, {}, &unused);
  }

  std::atomic<bool> closing = false;
  std::unique_ptr<grpc::Service> control, fleet;
  std::unique_ptr<grpc::Server> server;
  std::unique_ptr<grpc::experimental::ExternalConnectionAcceptor> entrance;
  std::unique_ptr<Acceptor> acceptor;
};

absl::StatusOr<std::unique_ptr<Listener>> Listener::OnNetwork(Coordinator& coordinator,
                                                              const Identity& identity,
                                                              const Address& address) {
  auto parts = std::make_unique<Parts>(coordinator);
  // gRPC's own listener may stop for good once it has run out of file descriptors.
  ASSIGN_OR_RETURN(parts->acceptor, Acceptor::Listen(address, "--listen"));
  grpc::EnableDefaultHealthCheckService(true);
  grpc::SslServerCredentialsOptions tls;
  tls.pem_key_cert_pairs.push_back({identity.key, identity.certificate});
  const auto credentials = grpc::SslServerCredentials(tls);
  credentials->SetAuthMetadataProcessor(std::make_shared<Gate>(identity));
  grpc::ServerBuilder builder;
  parts->entrance = builder.experimental().AddExternalConnectionAcceptor(
      grpc::ServerBuilder::experimental_type::ExternalConnectionType::FROM_FD, credentials);
  builder.AddChannelArgument(GRPC_ARG_SERVER_HANDSHAKE_TIMEOUT_MS, 20'000);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, kPingEveryMs);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, kPingTimeoutMs);
  builder.AddChannelArgument(kPingTimeoutArgument, kPingTimeoutMs);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PING_STRIKES, 0);  // Workers may ping as often.
  builder.AddChannelArgument(GRPC_ARG_HTTP2_BDP_PROBE, 0);  // A fixed window, as in Connect().
  builder.AddChannelArgument(GRPC_ARG_HTTP2_STREAM_LOOKAHEAD_BYTES, 1 << 20);
  parts->Start(builder);
  if (parts->server == nullptr) {
    return absl::UnavailableError(absl::StrCat("cannot listen on ", address.text(),
                                               "; --log-level debug shows gRPC's reason"));
  }
  parts->KeepThreadForClients();
  parts->acceptor->Start([entrance = parts->entrance.get()](int listening_socket, int socket) {
    grpc::experimental::ExternalConnectionAcceptor::NewConnectionParameters connection;
    connection.listener_fd = listening_socket;
    connection.fd = socket;
    entrance->HandleNewConnection(&connection);
  });
  return std::unique_ptr<Listener>(new Listener(std::move(parts)));
}

std::unique_ptr<Listener> Listener::InProcess(Coordinator& coordinator) {
  auto parts = std::make_unique<Parts>(coordinator);
  grpc::ServerBuilder builder;
  parts->Start(builder);
  return std::unique_ptr<Listener>(new Listener(std::move(parts)));
}

Listener::Listener(std::unique_ptr<Parts> parts) : parts_(std::move(parts)) {}

Listener::~Listener() {
  parts_->closing = true;
  parts_->acceptor.reset();
  parts_->server->Shutdown(std::chrono::system_clock::now() + std::chrono::milliseconds(200));
}

int Listener::port() const { return parts_->acceptor->port(); }

std::function<absl::StatusOr<std::shared_ptr<Connection>>()> Listener::Connector() {
  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(kMaxAnswerBytes);
  auto connection = std::make_shared<Connection>(
      Connection{parts_->server->InProcessChannel(arguments), "this process", ""});
  return [connection] { return connection; };
}

}  // namespace neuromod
