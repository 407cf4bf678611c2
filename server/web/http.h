#ifndef NEUROMOD_SERVER_WEB_HTTP_H_
#define NEUROMOD_SERVER_WEB_HTTP_H_

#include <functional>
#include <memory>
#include <string>
#include <thread>

#include "common/base/status.h"
#include "common/rpc/access.h"

namespace httplib {
class Server;
}

namespace neuromod {

// Serves HTTP on threads of its own until it is destroyed.
class HttpServer {
 public:
  // `route` adds the handlers. `flag` is how the user chose the address, for errors.
  static absl::StatusOr<std::unique_ptr<HttpServer>> Start(
      const std::string& address, const std::string& flag,
      const std::function<void(httplib::Server&)>& route);
  ~HttpServer();

  // The destructor calls `hook` first, and serves requests until it returns.
  void BeforeStopping(std::function<void()> hook) { before_stopping_ = std::move(hook); }

  // With the port that it got.
  const Address& address() const { return address_; }

 private:
  HttpServer();

  const std::unique_ptr<httplib::Server> server_;
  std::function<void()> before_stopping_ = [] {};
  Address address_;
  std::thread thread_;
};

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_WEB_HTTP_H_
