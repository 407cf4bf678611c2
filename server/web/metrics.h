#ifndef NEUROMOD_SERVER_WEB_METRICS_H_
#define NEUROMOD_SERVER_WEB_METRICS_H_

#include <memory>
#include <string>

#include "server/web/http.h"

namespace neuromod {

class Coordinator;

// Serves /metrics for Prometheus and /healthz for probes. Both hold only counts, and ask for no
// token.
absl::StatusOr<std::unique_ptr<HttpServer>> ServeMetrics(Coordinator& coordinator,
                                                         const std::string& address);

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_WEB_METRICS_H_
