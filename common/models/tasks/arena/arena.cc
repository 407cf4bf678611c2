#include "common/models/tasks/arena/arena.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "common/numeric/exact.h"

namespace neuromod::arena {
namespace {

double Radians(double degrees) { return degrees * exact::kPi / 180; }

Point Polar(double length, double angle) {
  return {static_cast<float>(length * exact::Cos(angle)),
          static_cast<float>(length * exact::Sin(angle))};
}

Point operator+(Point a, Point b) { return {a.x + b.x, a.y + b.y}; }
Point operator-(Point a, Point b) { return {a.x - b.x, a.y - b.y}; }
Point operator*(Point a, float factor) { return {a.x * factor, a.y * factor}; }

float SquaredLength(Point a) { return a.x * a.x + a.y * a.y; }

// `a`, rotated by a direction's angle.
Point Rotate(Point a, Point by) { return {a.x * by.x - a.y * by.y, a.x * by.y + a.y * by.x}; }

Point Mirror(Point a) { return {a.x, -a.y}; }

// The heading after a turn to the left. One step of Newton's method keeps its length at 1.
Point Turn(Point heading, float angle) {
  const float s = angle * angle;
  const auto sum = [s](const std::array<float, 5>& c) {
    return (c[0] + s * c[1]) + s * s * (c[2] + s * c[3] + s * s * c[4]);
  };
  return Rotate(heading * (1.5F - 0.5F * SquaredLength(heading)),
                {sum(kCosTerms), angle * sum(kSinTerms)});
}

// Negative outside the square.
float WallDistance(Point a) { return std::min(std::min(a.x, 1 - a.x), std::min(a.y, 1 - a.y)); }

float UnitClamp(float x) { return std::min(std::max(x, 0.F), 1.F); }

}  // namespace

World::World(const v1::Spec& spec)
    : keys(spec.task().arena()),
      controls(spec),
      halves{0, keys.has_switch_after() ? keys.switch_after() : keys.steps() / 2, keys.steps()},
      speed(keys.speed()),
      turn(Radians(keys.turn())),
      range(keys.sensor_range()),
      range_squared(range * range),
      per_range(1 / keys.sensor_range()),
      eat_distance(keys.eat_distance()),
      near(range / 2),
      per_kappa(1 / keys.kappa()),
      wall_per_kappa(keys.wall_modulation() / keys.kappa()),
      bounce_distance(keys.bounce_distance()),
      sensor(Polar(keys.sensor_offset(), Radians(keys.sensor_angle()))),
      bounce(Polar(1, Radians(keys.bounce_angle()))) {
  for (const int half : {0, 1}) {
    for (int begin = halves[half]; begin < halves[half + 1]; begin += kStretchSteps) {
      stretches.push_back({begin, std::min(begin + kStretchSteps, halves[half + 1]), half});
    }
  }
  const float gaps = keys.grid() + 1;
  for (int a = 1; a <= keys.grid(); ++a) {
    for (int b = 1; b <= keys.grid(); ++b) objects[(a + b) % 2].push_back({a / gaps, b / gaps});
  }
}

Point World::Displacement(int step) const {
  if (!keys.moving_objects()) return {};
  const int period = keys.orbit_steps();
  return Polar(keys.orbit_radius(), 2 * exact::kPi * (step % period) / period);
}

Sense World::GoodType(int life_index, int half) const {
  const int swaps = life_index % 2 + (keys.inverted_motor() ? 0 : half);
  return swaps % 2 == 0 ? kTypeB : kTypeA;
}

Vehicle::Vehicle(const World& world, const Life& life, Random random)
    : world_(world),
      life_index_(life.index),
      brain_(world.controls.Apply(*life.network), kInputs, 1, random) {
  const double margin = world.keys.start_margin();
  place_.x = random.Uniform(margin, 1 - margin);
  place_.y = random.Uniform(margin, 1 - margin);
  heading_ = Polar(1, random.Uniform(0, 2 * exact::kPi));
}

// A sensor reads 1 - d / range, within 0 to 1, where d is its distance from the nearest thing.
std::array<float, kInputs> Vehicle::ReadSensors(Point displacement) const {
  const auto reading = [&](float distance) { return UnitClamp(1 - distance * world_.per_range); };
  std::array<float, kInputs> inputs;
  for (const int side : {0, 1}) {
    const Point at = place_ + Rotate(side == 0 ? world_.sensor : Mirror(world_.sensor), heading_);
    inputs[2 * kWall + side] = reading(WallDistance(at));
    for (const Sense type : {kTypeA, kTypeB}) {
      float nearest = std::numeric_limits<float>::infinity();
      for (size_t k = 0; k < world_.objects[type].size(); ++k) {
        if (eaten_[type][k]) continue;
        nearest = std::min(nearest, SquaredLength(at - displacement - world_.objects[type][k]));
      }
      inputs[2 * type + side] = reading(std::sqrt(nearest));
    }
  }
  return inputs;
}

// Each object in range adds (d after - d before) / kappa to eta if bad, and takes it away if good.
void Vehicle::MeetObjects(Point before, Point after, Sense good, Step& step) {
  for (const Sense type : {kTypeA, kTypeB}) {
    for (size_t k = 0; k < world_.objects[type].size(); ++k) {
      const Point object = world_.objects[type][k];
      const float squared = SquaredLength(after - object);
      if (squared >= world_.range_squared) {
        eaten_[type][k] = false;
      } else if (!eaten_[type][k]) {
        const float distance = std::sqrt(squared);
        const float receded = distance - std::sqrt(SquaredLength(before - object));
        step.eta += receded * (type == good ? -world_.per_kappa : world_.per_kappa);
        if (distance <= world_.eat_distance) {
          eaten_[type][k] = true;
          ++(type == good ? step.good : step.bad);
        }
      }
    }
  }
}

// Goes back, and turns the shorter way towards the inward normal of the wall that was hit.
void Vehicle::Bounce() {
  const float wall = WallDistance(place_);
  const float heading_cross_normal = wall == place_.x       ? -heading_.y
                                     : wall == 1 - place_.x ? heading_.y
                                     : wall == place_.y     ? heading_.x
                                                            : -heading_.x;
  place_ = place_ - heading_ * world_.bounce_distance;
  place_ = {UnitClamp(place_.x), UnitClamp(place_.y)};
  heading_ = Rotate(heading_, heading_cross_normal >= 0 ? world_.bounce : Mirror(world_.bounce));
}

Vehicle::Step Vehicle::Advance(int step, int half) {
  const Point displacement = world_.Displacement(step);
  const std::array<float, kInputs> senses = ReadSensors(displacement);
  brain_.Activate(senses);
  const float right = std::min(std::max(brain_.output(0).activity, -1.F), 1.F);
  heading_ = Turn(heading_, right * (-world_.turn * world_.Motor(half)));
  const Point before = place_;
  place_ = place_ + heading_ * world_.speed;

  Step result;
  const float wall = WallDistance(place_);
  if (wall < world_.range) result.eta = (wall - WallDistance(before)) * world_.wall_per_kappa;
  MeetObjects(before - displacement, place_ - displacement, world_.GoodType(life_index_, half),
              result);
  result.hit = wall <= 0;
  if (result.hit) Bounce();
  brain_.Learn(result.eta);
  if (spectator_ != nullptr) {
    ShowStep(*spectator_, senses, std::array{right},
             {.reward = result.good - result.bad - (result.hit ? world_.keys.hit_cost() : 0),
              .note = step + 1 == world_.halves[1] ? " event=switch" : ""});
  }
  return result;
}

bool Vehicle::IsNear(Sense sense, int step) const {
  if (sense == kWall) return WallDistance(place_) < world_.near;
  const Point at = place_ - world_.Displacement(step);
  return std::ranges::any_of(world_.objects[sense], [&](Point object) {
    return SquaredLength(at - object) < world_.near * world_.near;
  });
}

Tally Vehicle::Live(const Stretch& stretch, const std::function<void(int, const Step&)>& watch) {
  Tally tally;
  for (int t = stretch.begin; t < stretch.end; ++t) {
    const Step step = Advance(t, stretch.half);
    tally.good += step.good;
    tally.bad += step.bad;
    tally.hits += step.hit;
    tally.eta += step.eta;
    for (const Sense sense : {kTypeA, kTypeB, kWall}) tally.near[sense] += IsNear(sense, t);
    if (watch) watch(t, step);
  }
  for (int j = 0; j < kInputs; ++j) tally.net[j] = brain_.pathway(0, j).net();
  return tally;
}

}  // namespace neuromod::arena
