#ifndef NEUROMOD_COMMON_MODELS_TASKS_BEE_WORLD_H_
#define NEUROMOD_COMMON_MODELS_TASKS_BEE_WORLD_H_

// The foraging bee of Soltoggio, Dürr, Mattiussi and Floreano, "Evolving neuromodulatory topologies
// for reinforcement learning-like problems" (CEC 2007).
//
// A bee flies down towards a field of blue and yellow flowers, and sees the shares of blue, yellow
// and grey (the sky, and the ground outside the field) in a narrow cone ahead. At each step its
// network sets the chance that it turns to a new random heading. On landing it takes the flower's
// nectar and starts again from above. One colour pays more on average, but the colours swap, and
// the amounts and odds change from scenario to scenario. Its score is the nectar of its lifetime.
// proto/tasks/bee.proto has the numbers, and docs/bee.md the choices that the paper left open.

#include <array>
#include <cstdint>
#include <vector>

#include "common/base/status.h"
#include "common/models/brains/forager/forager.h"
#include "proto/spec.pb.h"

namespace neuromod::bee {

// The network's inputs, as proto/tasks/bee.proto declares them.
inline constexpr int kInputs = 9;
inline constexpr int kScenarios = 4;
// A lifetime has three thirds, and the colours swap in the middle of each.
inline constexpr int kPhases = 6;

struct Flower {
  double nectar = 0;  // What it holds when it pays.
  double chance = 0;
};

struct Scenario {
  Flower better, worse;
};

// A direction (right, up, 1) in the bee's own frame, whose third axis is its heading.
struct Ray {
  float right = 0, up = 0;
};

// What the spec says.
struct World {
  // Fails with "key: cause" if the keys do not agree.
  static absl::Status Check(const v1::Bee& keys);
  explicit World(const v1::Spec& spec);

  // The scenario of a phase, from 0.
  int ScenarioOf(int phase) const { return only_scenario < 0 ? phase / 2 : only_scenario; }
  // The flight, from 0, that follows a phase when there is no jitter.
  int EndOf(int phase) const { return (phase + 1) * flights / kPhases; }
  // The mean score of a bee that lands on the better flower in this share of its flights, and on
  // the worse in the rest.
  double ExpectedNectar(double better_share) const;

  forager::Settings brain;
  int turn_slope, turn_offset;  // Their places in Network::parameters.
  int flights, only_scenario, jitter, step_limit;
  double swap_chance;
  float field_size, min_height, height_range, speed;
  std::vector<Ray> rays;
  std::array<Scenario, kScenarios> scenarios;
};

// A stretch of flights in which nothing changes.
struct Phase {
  int end = 0;  // The flight that follows it.
  bool blue_is_better = false;
};

// What a lifetime's seed decides.
struct Season {
  Season() = default;
  Season(const World& world, uint64_t seed);

  std::array<Phase, kPhases> phases;
  uint32_t field = 0;  // Decides the colour of each flower.
  uint32_t noise = 1;  // The first state of the generator that flights draw from.
};

// The steps at which modulation is measured: aloft with only grey in view, aloft with any flower in
// view, and on a flower.
enum Sight { kOverGrey, kOverFlowers, kOnFlower, kSights };

// How the flights of one phase ended.
struct Tally {
  int better = 0;                       // Landings on the better colour.
  int better_paid = 0, worse_paid = 0;  // Landings that found nectar.
  int outside = 0;                      // Landings outside the field.
  int lost = 0;                         // Flights that reached the step limit.
  // For each Sight, its steps and the sum of the output's modulation over them.
  std::array<float, kSights> steps = {}, modulation = {};

  bool operator==(const Tally&) const = default;
};
using Tallies = std::array<Tally, kPhases>;

// A lifetime's score.
double Nectar(const World& world, const Tallies& tallies);

}  // namespace neuromod::bee

#endif  // NEUROMOD_COMMON_MODELS_TASKS_BEE_WORLD_H_
