#include "worker/loop/link.h"

#include <spdlog/spdlog.h>

#include "common/platform/clock.h"

namespace neuromod {

absl::Status CoordinatorLink::Serve(const v1::WorkerMessage& hello) {
  const auto stream = v1::Fleet::NewStub(connection_->channel)->Work(context_.get());
  stream->Write(hello);
  SetStream(stream.get());
  for (v1::CoordinatorMessage message; stream->Read(&message);) {
    if (message.has_welcome()) {
      welcomed_ = true;
      spdlog::info("joined the coordinator at {} as worker {}", connection_->address,
                   message.welcome());
    }
    Take(*message.mutable_bundle());
  }
  skipping_ = true;
  SetStream(nullptr);
  return FromGrpc(stream->Finish());
}

void CoordinatorLink::SendIfDue() {
  const absl::MutexLock lock(&stream_mutex_);
  if (outbox_.IsDue(Waiting(), SteadyNow())) Send(outbox_.Take(SteadyNow()));
}

void CoordinatorLink::Drain() {
  skipping_ = true;
  v1::WorkerMessage message;
  message.set_draining(true);
  const absl::MutexLock lock(&stream_mutex_);
  Send(message);
}

void CoordinatorLink::Finish() {
  const absl::MutexLock lock(&stream_mutex_);
  Send(outbox_.Take(SteadyNow()));
  if (stream_ != nullptr) std::exchange(stream_, nullptr)->WritesDone();
}

void CoordinatorLink::SetStream(Stream* stream) {
  const absl::MutexLock lock(&stream_mutex_);
  stream_ = stream;
}

void CoordinatorLink::Send(const std::optional<v1::WorkerMessage>& message) {
  if (stream_ != nullptr && message) stream_->Write(*message);
}

void CoordinatorLink::Take(v1::Bundle& bundle) {
  const absl::Time arrived = SteadyNow();
  {
    const absl::MutexLock lock(&waiting_mutex_);
    for (const v1::Batch& batch : bundle.batches()) waiting_.insert(batch.id());
    for (const int64_t batch : bundle.drops()) waiting_.erase(batch);
  }
  threads_.evaluator.ExpectRuns(threads_.batches += bundle.batches_size());
  for (v1::Batch& batch : *bundle.mutable_batches()) {
    threads_.pool.Post([self = shared_from_this(), batch = std::move(batch), arrived] {
      self->Answer(batch, arrived);
    });
  }
}

bool CoordinatorLink::Claim(int64_t batch) {
  const absl::MutexLock lock(&waiting_mutex_);
  return waiting_.erase(batch) > 0;
}

size_t CoordinatorLink::Waiting() {
  const absl::MutexLock lock(&waiting_mutex_);
  return waiting_.size();
}

void CoordinatorLink::Answer(const v1::Batch& batch, absl::Time arrived) {
  v1::BatchResult result;
  if (Claim(batch.id()) && !skipping_) {
    spdlog::debug("batch {} of run {}: {} lifetimes", batch.id(), batch.run_id(), batch.lives());
    result = threads_.evaluator.Compute(batch);
  } else {
    result.set_skipped(true);
  }
  const size_t bytes = result.ByteSizeLong();
  if (bytes + 64 > kMaxMessageBytes) {  // Sending it would only break the stream.
    result.Clear();
    result.set_error("a batch's result, with its trace, is over the limit of 16 MiB");
  }
  result.set_id(batch.id());
  if (!result.error().empty()) spdlog::warn("run {}: {}", batch.run_id(), result.error());
  {
    // An error withdraws the run's other batches, so it does not wait.
    const bool urgent = !result.error().empty();
    const absl::MutexLock lock(&stream_mutex_);
    const absl::Time now = SteadyNow();
    if (!outbox_.HasRoomFor(bytes)) Send(outbox_.Take(now));
    outbox_.Add(std::move(result), arrived, now);
    if (urgent || outbox_.IsDue(Waiting(), now)) Send(outbox_.Take(now));
  }
  threads_.worked = true;
  --threads_.batches;
}

}  // namespace neuromod
