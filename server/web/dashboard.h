#ifndef NEUROMOD_SERVER_WEB_DASHBOARD_H_
#define NEUROMOD_SERVER_WEB_DASHBOARD_H_

#include <memory>
#include <string>

#include "common/cli/command.h"
#include "common/rpc/control.h"
#include "server/web/http.h"

namespace neuromod {

inline constexpr char kAnyLoopbackPort[] = "127.0.0.1:0";

// Adds --web. `address` stays as it is without it.
void DefineWeb(Flags& flags, std::string& address);

// Serves the live pages, read-only, to whoever has a token that it makes up, and prints the link
// with that token to stderr. `address` is HOST:PORT, or a PORT on loopback. `control` must outlive
// the result, whose destructor waits a few seconds at most for open pages to fetch the final state.
absl::StatusOr<std::unique_ptr<HttpServer>> ServeDashboard(Control& control,
                                                           const std::string& address);

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_WEB_DASHBOARD_H_
