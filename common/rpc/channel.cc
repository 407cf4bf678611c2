#include "common/rpc/channel.h"

#include <grpcpp/create_channel.h>
#include <grpcpp/security/credentials.h>
#include <spdlog/spdlog.h>

#include <atomic>

#include "absl/strings/match.h"

// From version 1.65 on, gRPC logs through Abseil.
#if __has_include(<grpcpp/version_info.h>)
#include <grpcpp/version_info.h>
#endif
#define NEUROMOD_GRPC_LOGS_TO_ABSEIL (GRPC_CPP_VERSION_MAJOR > 1 || GRPC_CPP_VERSION_MINOR >= 65)
#if NEUROMOD_GRPC_LOGS_TO_ABSEIL
#include "absl/log/globals.h"
#include "absl/log/initialize.h"
#include "absl/log/log_sink_registry.h"
#else
#include <grpc/support/log.h>
#endif

namespace neuromod {
namespace {

void LogFromGrpc(absl::string_view message) {
  spdlog::debug("gRPC: {}", std::string(message));
  static std::atomic<bool> told = false;
  if (absl::StrContains(message, "Could not create") && absl::StrContains(message, "thread") &&
      !told.exchange(true)) {
    spdlog::warn("no more threads can be started (ulimit -u or -v), so clients take turns");
  }
}

}  // namespace

std::unique_ptr<grpc::ClientContext> Connection::NewContext() const {
  auto context = std::make_unique<grpc::ClientContext>();
  context->AddMetadata(kTokenHeader, kTokenPrefix + token);
  return context;
}

Connection Connect(const Access& access) {
  LogGrpcQuietly();
  grpc::ChannelArguments arguments;
  arguments.SetSslTargetNameOverride(kCertificateName);
  arguments.SetMaxReceiveMessageSize(kMaxAnswerBytes);
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);  // http_proxy would divert even loopback.
  // The coordinator's own pings come first, and spare it these.
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, kPingEveryMs + 1000);
  // A coordinator that is only slow should not lose its whole fleet.
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, 3 * kPingTimeoutMs);
  arguments.SetInt(kPingTimeoutArgument, 3 * kPingTimeoutMs);
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  // A fixed window. To size one, gRPC would answer each message with a ping.
  arguments.SetInt(GRPC_ARG_HTTP2_BDP_PROBE, 0);
  arguments.SetInt(GRPC_ARG_HTTP2_STREAM_LOOKAHEAD_BYTES, 4 << 20);
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_FRAME_SIZE, 1 << 20);
  // A shared connection would hand its back-off on to the next attempt.
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, 1000);
  arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
  grpc::SslCredentialsOptions tls;
  tls.pem_root_certs = access.certificate;
  return {
      grpc::CreateCustomChannel("dns:///" + access.address, grpc::SslCredentials(tls), arguments),
      access.address, access.token};
}

// The two libraries number their codes alike.
grpc::Status ToGrpc(const absl::Status& status) {
  return {static_cast<grpc::StatusCode>(status.code()),
          std::string(status.message().substr(0, 2000))};
}

absl::Status FromGrpc(const grpc::Status& status) {
  return {static_cast<absl::StatusCode>(status.error_code()), status.error_message()};
}

void LogGrpcQuietly() {
#if NEUROMOD_GRPC_LOGS_TO_ABSEIL
  struct Sink : absl::LogSink {
    Sink() {
      absl::InitializeLog();
      absl::SetStderrThreshold(absl::LogSeverityAtLeast::kFatal);
      absl::AddLogSink(this);
    }
    void Send(const absl::LogEntry& entry) override { LogFromGrpc(entry.text_message()); }
  };
  [[maybe_unused]] static const auto* const sink = new Sink;
#else
  gpr_set_log_function([](gpr_log_func_args* entry) { LogFromGrpc(entry->message); });
#endif
}

}  // namespace neuromod
