#ifndef NEUROMOD_COMMON_RPC_CHANNEL_H_
#define NEUROMOD_COMMON_RPC_CHANNEL_H_

// gRPC settings that both ends must agree on, and its statuses.

#include <grpcpp/channel.h>
#include <grpcpp/client_context.h>

#include <memory>
#include <string>

#include "common/base/status.h"
#include "common/rpc/access.h"

namespace neuromod {

// A peer that is frozen or cut off is noticed within the sum of these. Pings are what an idle
// fleet costs its coordinator.
inline constexpr int kPingEveryMs = 4000;
inline constexpr int kPingTimeoutMs = 5000;
// Newer gRPCs go by this, which is a minute unless it is set, and not by the keepalive's timeout.
inline constexpr char kPingTimeoutArgument[] = "grpc.http2.ping_timeout_ms";
inline constexpr int kMaxMessageBytes = 16 << 20;
// From a coordinator. With 1,000,000 genes, a distribution and four witnesses take 32 MB.
inline constexpr int kMaxAnswerBytes = 40 << 20;
inline constexpr size_t kChunkBytes = size_t{1} << 20;
inline constexpr char kTokenHeader[] = "authorization";
inline constexpr char kTokenPrefix[] = "Bearer ";

// A way to a coordinator.
struct Connection {
  std::shared_ptr<grpc::Channel> channel;
  std::string address;
  std::string token;

  // For one call, with the token.
  std::unique_ptr<grpc::ClientContext> NewContext() const;
};

// Over TLS. Nothing is sent until the first call.
Connection Connect(const Access& access);

grpc::Status ToGrpc(const absl::Status& status);
absl::Status FromGrpc(const grpc::Status& status);

// Sends gRPC's own messages to the log, at debug level.
void LogGrpcQuietly();

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_RPC_CHANNEL_H_
