#ifndef NEUROMOD_SERVER_SCHEDULER_THROTTLE_H_
#define NEUROMOD_SERVER_SCHEDULER_THROTTLE_H_

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "absl/time/time.h"

namespace neuromod {

// Decides how many of the workers' threads a coordinator uses. One that is overloaded leaves every
// worker short of work, so bundles shrink and runs move about, which costs it still more for each
// generation. It does better to keep only as many workers as it can feed, and those full.
class Throttle {
 public:
  void Computed(double seconds) { computed_ += seconds; }

  // `load` is the share of its time that the coordinator has been busy since the last call. Returns
  // the threads to use in place of `in_use`, once a second.
  std::optional<int> Review(int in_use, double load, absl::Time now) {
    load_ += load;
    ++calls_;
    if (now - since_ < absl::Seconds(1)) return std::nullopt;
    const double seconds = absl::ToDoubleSeconds(now - std::exchange(since_, now));
    const double busy = std::exchange(computed_, 0) / seconds;
    const double mean_load = std::exchange(load_, 0) / std::exchange(calls_, 0);
    if (mean_load < kSaturated) return std::ceil(in_use * (1.02 + kSaturated - mean_load));
    if (busy > kFed * in_use) return std::ceil(in_use * 1.02);
    return std::ceil(std::max(0.7 * in_use, (in_use + busy / kFed) / 2));
  }

 private:
  static constexpr double kSaturated = 0.95;  // Of the coordinator's time.
  static constexpr double kFed = 0.88;        // Of the threads' time.

  absl::Time since_ = absl::InfinitePast();
  double computed_ = 0, load_ = 0;
  int calls_ = 0;
};

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_SCHEDULER_THROTTLE_H_
