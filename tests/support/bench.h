#ifndef NEUROMOD_TESTS_SUPPORT_BENCH_H_
#define NEUROMOD_TESTS_SUPPORT_BENCH_H_

// Speed as a ratio in one run: both sides take turns, and each is timed on this thread's CPU clock.

#include <cstdint>
#include <functional>
#include <string>

namespace neuromod::test {

// Does some work, and returns how many units (steps, lifetimes) that was.
using Workload = std::function<int64_t()>;

// Keeps this process, and those that it starts, on the core that it is on.
void StayOnOneCore();

// The median nanoseconds a unit over a few rounds.
double NanosecondsPerUnit(const Workload& work, int rounds = 5);

// Adds up the time and the units of many short pieces of work.
struct Meter {
  void Time(const Workload& work) {
    int64_t done = 0;
    const double each = NanosecondsPerUnit([&] { return done = work(); }, 1);
    nanoseconds += each * done;
    units += done;
  }
  double each() const { return nanoseconds / units; }

  double nanoseconds = 0;
  int64_t units = 0;
};

// For each instruction set of this machine, prints both sides' time a unit and their ratio, each
// the median of a few rounds.
void CompareSpeed(const std::string& title, const std::string& unit, const Workload& baseline,
                  const Workload& kernel);

}  // namespace neuromod::test

#endif  // NEUROMOD_TESTS_SUPPORT_BENCH_H_
