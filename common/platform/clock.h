#ifndef NEUROMOD_COMMON_PLATFORM_CLOCK_H_
#define NEUROMOD_COMMON_PLATFORM_CLOCK_H_

#include <chrono>

#include "absl/time/clock.h"

namespace neuromod {

// The time, for waits and durations. Unlike absl::Now() it does not jump when the date is set.
inline absl::Time SteadyNow() {
  static const absl::Time date = absl::Now();
  static const auto start = std::chrono::steady_clock::now();
  return date + absl::FromChrono(std::chrono::steady_clock::now() - start);
}

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_PLATFORM_CLOCK_H_
