#ifndef NEUROMOD_WORKER_LOOP_OUTBOX_H_
#define NEUROMOD_WORKER_LOOP_OUTBOX_H_

#include <optional>
#include <vector>

#include "absl/time/time.h"
#include "proto/fleet.pb.h"

namespace neuromod {

// Holds results back while the worker has plenty to do, so that they travel together.
// Not thread-safe.
class Outbox {
 public:
  explicit Outbox(int threads) : threads_(threads) {}

  // `arrived` is when its batch did.
  void Add(v1::BatchResult result, absl::Time arrived, absl::Time now) {
    if (arrivals_.empty()) oldest_ = now;
    arrivals_.push_back(arrived);
    bytes_ += result.ByteSizeLong();
    *results_.add_results() = std::move(result);
  }

  bool HasRoomFor(size_t bytes) const { return bytes_ + bytes < kMostBytes; }

  // Whether to send now, with `waiting` batches not yet begun. A third of the work, or a batch for
  // each thread, is left to last until the answer comes.
  bool IsDue(size_t waiting, absl::Time now) const {
    return !arrivals_.empty() && (arrivals_.size() >= (waiting <= threads_ ? 1 : 2) * waiting ||
                                  !HasRoomFor(0) || now - oldest_ > kLongestWait);
  }

  // Nothing if it is empty.
  std::optional<v1::WorkerMessage> Take(absl::Time now) {
    if (arrivals_.empty()) return std::nullopt;
    for (int i = 0; i < results_.results_size(); ++i)
      results_.mutable_results(i)->set_turnaround(absl::ToDoubleSeconds(now - arrivals_[i]));
    v1::WorkerMessage message;
    message.mutable_results()->Swap(&results_);
    arrivals_.clear();
    bytes_ = 0;
    return message;
  }

 private:
  static constexpr size_t kMostBytes = size_t{1} << 20;
  static constexpr absl::Duration kLongestWait = absl::Milliseconds(200);

  const size_t threads_;
  v1::Results results_;
  std::vector<absl::Time> arrivals_;
  size_t bytes_ = 0;
  absl::Time oldest_;
};

}  // namespace neuromod

#endif  // NEUROMOD_WORKER_LOOP_OUTBOX_H_
