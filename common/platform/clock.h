#ifndef NEUROMOD_COMMON_PLATFORM_CLOCK_H_
#define NEUROMOD_COMMON_PLATFORM_CLOCK_H_

#include <pthread.h>

#include <chrono>

#include "absl/time/clock.h"

namespace neuromod {

// The time, for waits and durations. Unlike absl::Now() it does not jump when the date is set.
inline absl::Time SteadyNow() {
  static const absl::Time date = absl::Now();
  static const auto start = std::chrono::steady_clock::now();
  return date + absl::FromChrono(std::chrono::steady_clock::now() - start);
}

// The processor time that this thread has used. Waiting for a disk or for a core adds none.
absl::Duration ThreadCpuTime();

// A flag that threads can wait for, by that clock. Abseil's and the standard library's timed waits
// may go by the date. Thread-safe.
class Event {
 public:
  Event();
  Event(const Event&) = delete;
  ~Event();

  void Set();
  void Clear();
  // Returns whether it is set.
  bool WaitFor(absl::Duration most);
  bool IsSet() { return WaitFor(absl::ZeroDuration()); }

 private:
  pthread_mutex_t mutex_ = PTHREAD_MUTEX_INITIALIZER;
  pthread_cond_t changed_{};
  bool set_ = false;
};

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_PLATFORM_CLOCK_H_
