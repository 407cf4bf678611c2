#ifndef NEUROMOD_WORKER_LOOP_LINK_H_
#define NEUROMOD_WORKER_LOOP_LINK_H_

#include <atomic>
#include <memory>
#include <set>

#include "common/base/thread_pool.h"
#include "common/rpc/channel.h"
#include "proto/fleet.grpc.pb.h"
#include "worker/loop/datasets.h"
#include "worker/loop/evaluator.h"
#include "worker/loop/outbox.h"

namespace neuromod {

// What outlives a connection.
struct ComputeThreads {
  explicit ComputeThreads(int threads)
      : count(threads),
        evaluator([this](const std::string& hash) { return datasets.Get(hash); }),
        pool(threads) {}

  const int count;
  DatasetCache datasets;
  Evaluator evaluator;
  std::atomic<int> batches = 0;      // Waiting or being computed.
  std::atomic<bool> worked = false;  // Since it was last cleared.
  ThreadPool pool;
};

// One stream to a coordinator. Batches that are still being computed keep it alive. Thread-safe.
class CoordinatorLink : public std::enable_shared_from_this<CoordinatorLink> {
 public:
  CoordinatorLink(ComputeThreads& threads, std::shared_ptr<Connection> connection)
      : threads_(threads),
        connection_(std::move(connection)),
        context_(connection_->NewContext()),
        outbox_(threads.count) {}

  // Returns when the stream ends, with the cause.
  absl::Status Serve(const v1::WorkerMessage& hello);
  // Sends the results that have waited long enough. It blocks while the coordinator is frozen, as
  // do the next two.
  void SendIfDue();
  // From now on batches that have not been begun are given back.
  void Drain();
  // Asks the coordinator to end the stream, once it has read what was sent.
  void Finish();

  void Cancel() { context_->TryCancel(); }
  bool welcomed() const { return welcomed_; }

 private:
  using Stream = grpc::ClientReaderWriter<v1::WorkerMessage, v1::CoordinatorMessage>;

  void SetStream(Stream* stream);
  void Take(v1::Bundle& bundle);
  // Whether a batch was still waiting. It no longer is.
  bool Claim(int64_t batch);
  size_t Waiting();
  void Answer(const v1::Batch& batch, absl::Time arrived);
  void Send(const std::optional<v1::WorkerMessage>& message)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(stream_mutex_);

  ComputeThreads& threads_;
  const std::shared_ptr<Connection> connection_;
  const std::unique_ptr<grpc::ClientContext> context_;
  std::atomic<bool> welcomed_ = false, skipping_ = false;
  absl::Mutex stream_mutex_ ABSL_ACQUIRED_BEFORE(waiting_mutex_);
  absl::Mutex waiting_mutex_;
  Stream* stream_ ABSL_GUARDED_BY(stream_mutex_) = nullptr;
  Outbox outbox_ ABSL_GUARDED_BY(stream_mutex_);
  std::set<int64_t> waiting_ ABSL_GUARDED_BY(waiting_mutex_);
};

}  // namespace neuromod

#endif  // NEUROMOD_WORKER_LOOP_LINK_H_
