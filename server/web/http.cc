#include "server/web/http.h"

#include <httplib.h>

#include "common/platform/ports.h"

namespace neuromod {

HttpServer::HttpServer() : server_(std::make_unique<httplib::Server>()) {}

absl::StatusOr<std::unique_ptr<HttpServer>> HttpServer::Start(
    const std::string& address, const std::string& flag,
    const std::function<void(httplib::Server&)>& route) {
  const auto parsed = ParseAddress(address);
  RETURN_IF_ERROR(InContext(flag, parsed.status()));
  RETURN_IF_ERROR(CheckPortIsFree(*parsed, flag));
  std::unique_ptr<HttpServer> http(new HttpServer);
  httplib::Server& server = *http->server_;
  // The library's default, SO_REUSEPORT, would let a second server share the port.
  server.set_socket_options(PrepareToListen);
  server.set_payload_max_length(4096).set_keep_alive_timeout(1).set_read_timeout(2);
  route(server);
  int& port = (http->address_ = *parsed).port;
  const std::string host = HostToBind(*parsed);
  if (port == 0) {
    port = server.bind_to_any_port(host);
  } else if (!server.bind_to_port(host, port)) {
    port = -1;
  }
  if (port < 0) return absl::UnavailableError(absl::StrCat(flag, ": cannot listen on ", address));
  http->thread_ = std::thread([&server] { server.listen_after_bind(); });
  while (!server.is_running()) std::this_thread::yield();  // stop() does nothing before this.
  return http;
}

HttpServer::~HttpServer() {
  before_stopping_();
  server_->stop();
  if (thread_.joinable()) thread_.join();
}

}  // namespace neuromod
