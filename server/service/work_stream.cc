#include "server/service/work_stream.h"

#include <spdlog/spdlog.h>

#include <deque>

#include "common/rpc/channel.h"
#include "common/text/unicode.h"
#include "server/coordinator/coordinator.h"

namespace neuromod {
namespace {

// 1. The worker says Hello. It is turned away, or joins and is welcomed.
// 2. Leases queue up, from any thread. One message is written at a time, and a bundle takes all
//    that has queued meanwhile. So a slow worker holds up no other.
// 3. Results are handed to the coordinator on the thread that read them.
// 4. When the worker hangs up or a result is refused, it leaves. The call ends after any write that
//    is under way.
class WorkStream : public WorkReactor {
 public:
  WorkStream(Coordinator& coordinator, const std::atomic<bool>& closing)
      : coordinator_(coordinator), closing_(closing) {}

  void Start(std::shared_ptr<WorkStream> self) {
    self_ = std::move(self);
    StartRead(&read_);
  }

  void OnReadDone(bool ok) override {
    if (worker_ == 0) return ok && read_.has_hello() ? Greet() : Refuse(BadInput("expected Hello"));
    const absl::Status status = ok ? TakeMessage() : absl::OkStatus();
    if (ok && status.ok()) return StartRead(&read_);
    if (!status.ok())
      spdlog::error("worker {} ({}): {}", worker_, who_, std::string(status.message()));
    if (closing_) coordinator_.Drain(worker_);
    coordinator_.Leave(worker_);
    spdlog::info("worker {} left", worker_);
    Enqueue({}, status);
  }

  // If the write has failed, so does the read, which ends the call.
  void OnWriteDone(bool ok) override {
    written_ = {};
    broken_ |= !ok;
    WriteNext();
  }

  void OnDone() override { const auto last = std::move(self_); }

 private:
  void Refuse(const absl::Status& cause) { Finish(ToGrpc(cause)); }

  void Greet() {
    const v1::Hello& hello = read_.hello();
    who_ = absl::StrCat("pid ", hello.pid(), " on ", Printable(hello.host().substr(0, 100)));
    const absl::StatusOr<int64_t> worker = coordinator_.Join(
        hello, [self = self_](std::vector<Lease> leases) { self->Enqueue(std::move(leases), {}); });
    if (!worker.ok()) {
      if (!absl::IsResourceExhausted(worker.status()))  // That is said once for all.
        spdlog::warn("turned away a worker ({}): {}", who_, std::string(worker.status().message()));
      return Refuse(worker.status());
    }
    worker_ = *worker;
    spdlog::info("worker {} joined: {}, {} threads, {}", worker_, who_, hello.threads(),
                 Printable(hello.simd()));
    written_.set_welcome(worker_);
    StartWrite(&written_);
    StartRead(&read_);
  }

  absl::Status TakeMessage() {
    if (read_.has_draining()) coordinator_.Drain(worker_);
    const absl::Status status = coordinator_.Complete(worker_, *read_.mutable_results());
    return status.ok() ? status : absl::FailedPreconditionError(status.message());
  }

  void Enqueue(std::vector<Lease> leases, const std::optional<absl::Status>& end) {
    {
      const absl::MutexLock lock(&mutex_);
      if (end_) return;
      end_ = end;
      std::ranges::move(leases, std::back_inserter(queue_));
      if (std::exchange(writing_, true)) return;
    }
    WriteNext();
  }

  // Only the thread that has set `writing_` calls this.
  void WriteNext() {
    std::optional<absl::Status> end;
    {
      const absl::MutexLock lock(&mutex_);
      if (broken_) queue_.clear();
      end = end_;
      writing_ = end || !queue_.empty();
      if (!writing_) return;
    }
    if (end) return Finish(ToGrpc(*end));
    FillBundle(*written_.mutable_bundle());
    StartWrite(&written_);
  }

  void FillBundle(v1::Bundle& bundle) {
    for (size_t bytes = 0; bytes < kChunkBytes;) {
      const std::optional<Lease> lease = Dequeue();
      if (!lease) return;
      if (lease->job == nullptr) {
        bundle.add_drops(lease->id);
      } else {
        const v1::Batch& batch = *bundle.add_batches() = MessageFor(*lease);
        // To measure long lists of numbers takes as long as to write them.
        bytes += lease->parents_from == 0 ? batch.ByteSizeLong()
                                          : batch.spec().size() + 6 * lease->job->order.size();
      }
    }
  }

  std::optional<Lease> Dequeue() {
    const absl::MutexLock lock(&mutex_);
    if (queue_.empty()) return std::nullopt;
    Lease lease = std::move(queue_.front());
    queue_.pop_front();
    return lease;
  }

  Coordinator& coordinator_;
  const std::atomic<bool>& closing_;
  std::shared_ptr<WorkStream> self_;  // Until the call is over.
  int64_t worker_ = 0;
  std::string who_;
  v1::WorkerMessage read_;
  // These two belong to the thread that writes.
  v1::CoordinatorMessage written_;
  bool broken_ = false;
  absl::Mutex mutex_;
  std::deque<Lease> queue_ ABSL_GUARDED_BY(mutex_);
  bool writing_ ABSL_GUARDED_BY(mutex_) = true;  // The welcome goes first.
  std::optional<absl::Status> end_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace

WorkReactor* StartWorkStream(Coordinator& coordinator, const std::atomic<bool>& closing) {
  const auto stream = std::make_shared<WorkStream>(coordinator, closing);
  stream->Start(stream);
  return stream.get();
}

}  // namespace neuromod
