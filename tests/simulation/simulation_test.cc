// SIMULATION_SEEDS=FIRST-LAST plays other schedules than the usual ones.

#include <gtest/gtest.h>
#include <spdlog/spdlog.h>

#include <cstdio>
#include <cstdlib>

#include "absl/strings/str_format.h"
#include "absl/synchronization/mutex.h"
#include "tests/simulation/world.h"

namespace neuromod::simulation {
namespace {

class Simulation : public testing::Test {
 protected:
  Simulation() {
    spdlog::set_level(spdlog::level::off);
    absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);  // It is slow.
  }
};

TEST_F(Simulation, LosesNothingAndChangesNoBit) {
  int first = 1, last = 60;
  if (const char* seeds = std::getenv("SIMULATION_SEEDS")) {
    ASSERT_EQ(std::sscanf(seeds, "%d-%d", &first, &last), 2) << "expected FIRST-LAST";
  }
  Tally tally;
  for (int seed = first; seed <= last; ++seed) {
    const absl::Status status = Simulate(seed, tally);
    ASSERT_TRUE(status.ok()) << status << "\nTo replay it: SIMULATION_SEEDS=" << seed << "-"
                             << seed;
  }
  absl::PrintF(
      "%d faults: %d of workers, %d of messages, %d failed writes, %d crashes and %d losses of "
      "power.\n"
      "%d commands, and %d runs with the bits of undisturbed ones.\n",
      tally.faults(), tally.worker_faults, tally.message_faults, tally.failed_writes, tally.crashes,
      tally.power_losses, tally.commands, tally.runs);
  EXPECT_GT(tally.runs, 0);
}

TEST_F(Simulation, ReplaysASeedExactly) {
  Tally first, second;
  for (Tally* tally : {&first, &second}) EXPECT_EQ(Simulate(7, *tally), absl::OkStatus());
  EXPECT_GT(first.faults(), 0);
  EXPECT_TRUE(first == second);
}

}  // namespace
}  // namespace neuromod::simulation
