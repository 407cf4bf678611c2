#include "worker/loop/worker.h"

#include <spdlog/spdlog.h>

#include <atomic>
#include <thread>

#include "common/base/digest.h"
#include "common/base/thread_pool.h"
#include "common/base/version.h"
#include "common/platform/clock.h"
#include "common/platform/process.h"
#include "common/rpc/channel.h"
#include "common/spec/interface.h"
#include "common/text/unicode.h"
#include "proto/fleet.grpc.pb.h"
#include "worker/loop/datasets.h"
#include "worker/loop/evaluator.h"
#include "worker/simd/dispatch.h"

namespace neuromod {
namespace {

constexpr absl::Duration kPollEvery = absl::Milliseconds(50);
constexpr absl::Duration kRetryAfter = absl::Milliseconds(500);
constexpr absl::Duration kWelcomeWithin = absl::Seconds(10);

// What outlives a connection.
struct ComputeThreads {
  explicit ComputeThreads(int threads)
      : evaluator([this](const std::string& hash) { return datasets.Get(hash); }), pool(threads) {}

  DatasetCache datasets;
  Evaluator evaluator;
  std::atomic<int> batches = 0;      // Waiting or being computed.
  std::atomic<bool> worked = false;  // Since it was last cleared.
  ThreadPool pool;
};

// One stream to a coordinator. Batches that are still being computed keep it alive.
class CoordinatorLink : public std::enable_shared_from_this<CoordinatorLink> {
 public:
  CoordinatorLink(ComputeThreads& threads, std::shared_ptr<Connection> connection)
      : threads_(threads),
        connection_(std::move(connection)),
        context_(connection_->NewContext()) {}

  // Returns when the stream ends, with the cause.
  absl::Status Serve(const v1::WorkerMessage& hello) {
    const auto stream = v1::Fleet::NewStub(connection_->channel)->Work(context_.get());
    stream->Write(hello);
    SetStream(stream.get());
    for (v1::CoordinatorMessage message; stream->Read(&message);) {
      if (message.has_batch()) Take(std::shared_ptr<v1::Batch>(message.release_batch()));
      if (message.has_drop()) Claim(message.drop());
      if (!message.has_welcome()) continue;
      welcomed_ = true;
      spdlog::info("joined the coordinator at {} as worker {}", connection_->address,
                   message.welcome());
    }
    skipping_ = true;
    SetStream(nullptr);
    return FromGrpc(stream->Finish());
  }

  // From now on batches that have not been begun are given back.
  void Drain() {
    skipping_ = true;
    v1::WorkerMessage message;
    message.set_draining(true);
    Send(message);
  }

  // Asks the coordinator to end the stream, once it has read what was sent.
  void Finish() {
    const absl::MutexLock lock(&stream_mutex_);
    if (stream_ != nullptr) std::exchange(stream_, nullptr)->WritesDone();
  }

  void Cancel() { context_->TryCancel(); }
  bool welcomed() const { return welcomed_; }

 private:
  using Stream = grpc::ClientReaderWriter<v1::WorkerMessage, v1::CoordinatorMessage>;

  void SetStream(Stream* stream) {
    const absl::MutexLock lock(&stream_mutex_);
    stream_ = stream;
  }

  void Send(const v1::WorkerMessage& message) {
    const absl::MutexLock lock(&stream_mutex_);
    if (stream_ != nullptr) stream_->Write(message);
  }

  void Take(const std::shared_ptr<v1::Batch>& batch) {
    {
      const absl::MutexLock lock(&waiting_mutex_);
      waiting_.insert(batch->id());
    }
    ++threads_.batches;
    threads_.pool.Post([self = shared_from_this(), batch] { self->Answer(*batch); });
  }

  // Whether a batch was still waiting. It no longer is.
  bool Claim(int64_t batch) {
    const absl::MutexLock lock(&waiting_mutex_);
    return waiting_.erase(batch) > 0;
  }

  void Answer(const v1::Batch& batch) {
    v1::WorkerMessage message;
    v1::BatchResult& result = *message.mutable_result();
    if (Claim(batch.id()) && !skipping_) {
      spdlog::debug("batch {} of run {}: {} lifetimes", batch.id(), batch.run_id(), batch.lives());
      result = threads_.evaluator.Compute(batch);
    } else {
      result.set_id(batch.id());
      result.set_skipped(true);
    }
    if (message.ByteSizeLong() > kMaxMessageBytes) {  // Sending it would only break the stream.
      result.Clear();
      result.set_id(batch.id());
      result.set_error("a batch's result, with its trace, is over the limit of 16 MiB");
    }
    if (!result.error().empty()) spdlog::warn("run {}: {}", batch.run_id(), result.error());
    Send(message);
    threads_.worked = true;
    --threads_.batches;
  }

  ComputeThreads& threads_;
  const std::shared_ptr<Connection> connection_;
  const std::unique_ptr<grpc::ClientContext> context_;
  std::atomic<bool> welcomed_ = false, skipping_ = false;
  absl::Mutex stream_mutex_, waiting_mutex_;
  Stream* stream_ ABSL_GUARDED_BY(stream_mutex_) = nullptr;
  std::set<int64_t> waiting_ ABSL_GUARDED_BY(waiting_mutex_);
};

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
      const auto connection = options_.connect();
      const absl::Status end = connection.ok() ? Visit(*connection) : connection.status();
      if (absl::IsFailedPrecondition(end)) return InContext("turned away by the coordinator", end);
      if (Done()) break;
      const std::string cause = Printable(end.message());
      if (std::exchange(last_cause_, cause) != cause) {
        spdlog::warn("waiting for {}: {}",
                     absl::IsUnauthenticated(end)
                         ? "a valid worker.json (copy it from the coordinator's access folder)"
                         : "a coordinator (start one with neuromod-server)",
                     cause);
      }
      for (const absl::Time retry = SteadyNow() + kRetryAfter; SteadyNow() < retry && !Done();) {
        absl::SleepFor(kPollEvery);
      }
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

  absl::Status Visit(const std::shared_ptr<Connection>& connection) {
    threads_->datasets.FetchFrom(connection);
    const auto link = std::make_shared<CoordinatorLink>(*threads_, connection);
    absl::Status end;
    Event ended;
    std::thread reader([&] {
      end = link->Serve(hello_);
      ended.Set();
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
