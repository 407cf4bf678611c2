#include "worker/loop/worker.h"

#include <spdlog/spdlog.h>

#include <thread>

#include "common/base/digest.h"
#include "common/base/version.h"
#include "common/platform/clock.h"
#include "common/platform/process.h"
#include "common/simd/dispatch.h"
#include "common/spec/interface.h"
#include "common/text/unicode.h"
#include "worker/loop/link.h"

namespace neuromod {
namespace {

constexpr absl::Duration kPollEvery = absl::Milliseconds(50);
constexpr absl::Duration kRetryAfter = absl::Milliseconds(500);
constexpr absl::Duration kRetryWhenFullAfter = absl::Seconds(10);
constexpr absl::Duration kWelcomeWithin = absl::Seconds(10);

class Worker {
 public:
  explicit Worker(const WorkerOptions& options)
      : options_(options), threads_(std::make_unique<ComputeThreads>(options.threads)) {
    v1::Hello& hello = *hello_.mutable_hello();
    hello.set_protocol(kProtocolVersion);
    hello.set_version(Version());
    hello.set_host(Printable(HostName()));
    hello.set_pid(ProcessId());
    hello.set_instance(Secret());
    hello.set_threads(options.threads);
    hello.set_simd(SimdLevel());
    hello.mutable_fingerprints()->insert(options.fingerprints.begin(), options.fingerprints.end());
    std::string tasks;
    for (const auto& [task, fingerprint] : options.fingerprints) {
      if (IsTask(task)) absl::StrAppend(&tasks, " ", task);
    }
    spdlog::info("it takes work for these tasks only:{}", tasks);
  }

  // An evaluation cannot be interrupted, so threads that are still at one are left to the process.
  ~Worker() {
    if (threads_->batches > 0) std::ignore = threads_.release();
  }

  absl::Status Run() {
    while (!Done()) {
      const absl::Status end = Visit();
      if (absl::IsFailedPrecondition(end)) return InContext("turned away by the coordinator", end);
      if (Done()) break;
      const std::string cause = Printable(end.message());
      if (std::exchange(last_cause_, cause) != cause) {
        spdlog::warn("waiting for {}: {}",
                     absl::IsUnauthenticated(end)
                         ? "a valid worker.json (copy it from the coordinator's access folder)"
                     : absl::IsResourceExhausted(end)
                         ? "room at the coordinator"
                         : "a coordinator (start one with neuromod-server)",
                     cause);
      }
      const absl::Time retry =
          SteadyNow() + (absl::IsResourceExhausted(end) ? kRetryWhenFullAfter : kRetryAfter);
      while (SteadyNow() < retry && !Done()) absl::SleepFor(kPollEvery);
    }
    return absl::OkStatus();
  }

 private:
  bool Done() {
    if (threads_->worked.exchange(false) || threads_->batches > 0) busy_at_ = SteadyNow();
    if (!done_ && SteadyNow() - busy_at_ > options_.exit_when_idle + 4 * kPollEvery) {
      spdlog::info("idle for {}; leaving", absl::FormatDuration(options_.exit_when_idle));
      done_ = true;
    }
    return done_ = done_ || options_.should_stop();
  }

  // Its connection is closed afterwards, since a coordinator may be short of descriptors.
  absl::Status Visit() {
    ASSIGN_OR_RETURN(const std::shared_ptr<Connection> connection, options_.connect());
    threads_->datasets.FetchFrom(connection);
    const auto link = std::make_shared<CoordinatorLink>(*threads_, connection);
    absl::Status end;
    Event ended;
    std::thread reader([&] {
      end = link->Serve(hello_);
      ended.Set();
    });
    // Results must not wait for a long batch that comes after them.
    std::thread sender([&] {
      while (!ended.WaitFor(kPollEvery)) link->SendIfDue();
    });
    // A host that has gone answers nothing, and its successor may be waiting elsewhere.
    const absl::Time give_up = SteadyNow() + kWelcomeWithin;
    while (!ended.WaitFor(kPollEvery) && !Done() && (link->welcomed() || SteadyNow() < give_up)) {
    }
    std::thread farewell;  // Its writes block if the coordinator is frozen.
    if (!ended.IsSet() && link->welcomed()) {
      farewell = std::thread([&] { Leave(*link); });
      ended.WaitFor(options_.grace + absl::Seconds(1));
    }
    link->Cancel();
    reader.join();
    sender.join();
    threads_->datasets.FetchFrom(nullptr);
    if (farewell.joinable()) farewell.join();
    if (link->welcomed()) last_cause_.clear();
    return InContext(connection->address, end.ok() ? absl::UnavailableError("it has gone") : end);
  }

  void Leave(CoordinatorLink& link) {
    spdlog::info("draining");
    link.Drain();
    const absl::Time deadline = SteadyNow() + options_.grace;
    while (threads_->batches > 0 && SteadyNow() < deadline) absl::SleepFor(absl::Milliseconds(5));
    link.Finish();
  }

  const WorkerOptions& options_;
  std::unique_ptr<ComputeThreads> threads_;
  v1::WorkerMessage hello_;
  absl::Time busy_at_ = SteadyNow();
  bool done_ = false;
  std::string last_cause_;
};

}  // namespace

absl::Status Work(const WorkerOptions& options) { return Worker(options).Run(); }

}  // namespace neuromod
