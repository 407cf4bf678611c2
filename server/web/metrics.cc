#include "server/web/metrics.h"

#include <httplib.h>
#include <prometheus/counter.h>
#include <prometheus/gauge.h>
#include <prometheus/registry.h>
#include <prometheus/text_serializer.h>

#include "common/rpc/run_state.h"
#include "server/coordinator/coordinator.h"
#include "server/store/reader.h"
#include "server/store/records.h"

namespace neuromod {
namespace {

std::string Scrape(Coordinator& coordinator) {
  prometheus::Registry registry;
  const auto gauge = [&](const std::string& name, const char* help) -> auto& {
    return prometheus::BuildGauge().Name("neuromod_" + name).Help(help).Register(registry);
  };
  const auto counter = [&](const std::string& name, const char* help, double value) {
    prometheus::BuildCounter()
        .Name("neuromod_" + name)
        .Help(help)
        .Register(registry)
        .Add({})
        .Increment(value);
  };

  const Coordinator::Totals totals = coordinator.totals();
  counter("generations_total", "Generations evaluated.", totals.generations);
  counter("lifetimes_total", "Lifetimes simulated.", totals.lifetimes);
  counter("compute_seconds_total", "Time that workers' threads computed.", totals.compute_seconds);
  counter("locked_seconds_total", "Time in work that cannot be shared among cores.",
          totals.locked_seconds);
  counter("refused_results_total", "Results that did not fit their batch.", totals.refused_results);

  const v1::ListWorkersReply fleet = coordinator.Workers();
  gauge("workers", "Connected workers.").Add({}).Set(fleet.workers_size());
  auto& threads = gauge("worker_threads", "Their threads.").Add({});
  auto& busy = gauge("busy_worker_threads", "Those that computed, over about 10 s.").Add({});
  for (const v1::WorkerStatus& worker : fleet.workers()) {
    threads.Increment(worker.threads());
    busy.Increment(worker.threads() * worker.busy());
  }

  gauge("database_writable", "0 while commits fail.").Add({}).Set(coordinator.Trouble().ok());
  const auto db = OpenToRead(coordinator.database());
  if (auto counts = db.ok() ? CountRuns(**db) : db.status(); counts.ok()) {
    auto& runs = gauge("runs", "Runs in the database.");
    for (const absl::string_view word : kRunStateWords) {
      const std::string state(word);
      runs.Add({{"state", state}}).Set((*counts)[state]);
    }
  }
  return prometheus::TextSerializer().Serialize(registry.Collect());
}

}  // namespace

absl::StatusOr<std::unique_ptr<HttpServer>> ServeMetrics(Coordinator& coordinator,
                                                         const std::string& address) {
  return HttpServer::Start(address, "--metrics", [&](httplib::Server& server) {
    server.Get("/metrics", [&](const httplib::Request&, httplib::Response& response) {
      response.set_content(Scrape(coordinator), "text/plain; version=0.0.4");
    });
    server.Get("/healthz", [&](const httplib::Request&, httplib::Response& response) {
      coordinator.Idle();  // Hangs if the coordinator does.
      response.set_content("ok\n", "text/plain");
    });
  });
}

}  // namespace neuromod
