#ifndef NEUROMOD_TESTS_SIMULATION_WORLD_H_
#define NEUROMOD_TESTS_SIMULATION_WORLD_H_

// The real coordinator, scheduler and store in one thread, with a simulated clock, fleet and disk.
// All that happens follows from a seed.

#include <cstdint>

#include "common/base/status.h"

namespace neuromod::simulation {

struct Tally {
  int64_t worker_faults = 0;   // Kills, lost connections and broken workers.
  int64_t message_faults = 0;  // Delays, repeats and drops.
  int64_t failed_writes = 0, crashes = 0, power_losses = 0;
  int64_t commands = 0, runs = 0;
  uint64_t history = 0;  // A hash of every event.

  int64_t faults() const {
    return worker_faults + message_faults + failed_writes + crashes + power_losses;
  }
  bool operator==(const Tally&) const = default;
};

// Plays one schedule of commands and faults, and then lets every run finish. Fails if something
// that was acknowledged or finished is gone, or a run has other bits than an undisturbed one.
absl::Status Simulate(uint64_t seed, Tally& tally);

}  // namespace neuromod::simulation

#endif  // NEUROMOD_TESTS_SIMULATION_WORLD_H_
