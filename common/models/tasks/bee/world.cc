#include "common/models/tasks/bee/world.h"

#include <cmath>

#include "common/numeric/exact.h"
#include "common/numeric/random.h"
#include "common/simd/noise.h"
#include "common/spec/interface.h"

namespace neuromod::bee {
namespace {

// A sunflower's spiral, which covers the cone evenly: ray k of n lies at radius
// tan(cone / 2) sqrt((k + 1/2) / n), and k golden angles round.
std::vector<Ray> SpreadRays(int count, double cone_degrees) {
  constexpr double kGoldenAngle = 2.39996;
  const double half = cone_degrees * exact::kPi / 360;
  std::vector<Ray> rays;
  for (int k = 0; k < count; ++k) {
    const double radius = exact::Sin(half) / exact::Cos(half) * std::sqrt((k + 0.5) / count);
    rays.push_back({static_cast<float>(radius * exact::Cos(kGoldenAngle * k)),
                    static_cast<float>(radius * exact::Sin(kGoldenAngle * k))});
  }
  return rays;
}

}  // namespace

absl::Status World::Check(const v1::Bee& keys) {
  if (keys.max_height() < keys.min_height()) {
    return BadInput("task.bee.max_height: ", keys.max_height(), " is below min_height, ",
                    keys.min_height());
  }
  if (const int most = (keys.flights() / kPhases - 1) / 2; keys.jitter() > most) {
    return BadInput("task.bee.jitter: ", keys.jitter(), " could make two swaps meet; with ",
                    keys.flights(), " flights it must be at most ", most);
  }
  return absl::OkStatus();
}

World::World(const v1::Spec& spec) : brain(spec.network()) {
  const Interface interface = InterfaceOf(spec);
  turn_slope = interface.IndexOf("turn_slope");
  turn_offset = interface.IndexOf("turn_offset");
  const v1::Bee& k = spec.task().bee();
  flights = k.flights();
  only_scenario = k.scenario() - 1;
  jitter = k.jitter();
  step_limit = k.step_limit();
  swap_chance = k.swap_chance();
  field_size = static_cast<float>(k.field_size());
  min_height = static_cast<float>(k.min_height());
  height_range = static_cast<float>(k.max_height() - k.min_height());
  speed = static_cast<float>(k.speed());
  rays = SpreadRays(k.rays(), k.eye_angle());
  scenarios = {{
      {{k.better_nectar_1(), k.better_chance_1()}, {k.worse_nectar_1(), k.worse_chance_1()}},
      {{k.better_nectar_2(), k.better_chance_2()}, {k.worse_nectar_2(), k.worse_chance_2()}},
      {{k.better_nectar_3(), k.better_chance_3()}, {k.worse_nectar_3(), k.worse_chance_3()}},
      {{k.better_nectar_4(), k.better_chance_4()}, {k.worse_nectar_4(), k.worse_chance_4()}},
  }};
}

double World::ExpectedNectar(double better_share) const {
  double total = 0;
  for (int phase = 0; phase < kPhases; ++phase) {
    const auto& [better, worse] = scenarios[ScenarioOf(phase)];
    total += (EndOf(phase) - EndOf(phase - 1)) * (better_share * better.nectar * better.chance +
                                                  (1 - better_share) * worse.nectar * worse.chance);
  }
  return total;
}

Season::Season(const World& world, uint64_t seed) {
  Random random(seed);
  field = static_cast<uint32_t>(random.Bits());
  noise = NoiseState(random.Bits());
  bool blue_is_better = random.Chance(0.5);
  for (int phase = 0; phase < kPhases; ++phase) {
    phases[phase] = {world.EndOf(phase) + random.Between(-world.jitter, world.jitter),
                     blue_is_better};
    if (phase % 2 == 0 || random.Chance(world.swap_chance)) blue_is_better = !blue_is_better;
  }
  phases.back().end = world.flights;
}

double Nectar(const World& world, const Tallies& tallies) {
  double total = 0;
  for (int phase = 0; phase < kPhases; ++phase) {
    const auto& [better, worse] = world.scenarios[world.ScenarioOf(phase)];
    total += tallies[phase].better_paid * better.nectar + tallies[phase].worse_paid * worse.nectar;
  }
  return total;
}

}  // namespace neuromod::bee
