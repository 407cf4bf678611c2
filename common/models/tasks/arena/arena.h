#ifndef NEUROMOD_COMMON_MODELS_TASKS_ARENA_ARENA_H_
#define NEUROMOD_COMMON_MODELS_TASKS_ARENA_ARENA_H_

// A Braitenberg vehicle drives at constant speed in the unit square, among a grid of objects of
// types A and B. A left and a right sensor each for walls, A and B feed one output, which steers.
// One type is good and the other bad. Nearing a good object or leaving a bad one or a wall gives
// positive modulation, and the opposite gives negative. An object that the vehicle reaches is
// eaten, and returns once the vehicle is out of its range. Half-way through life good and bad swap.
// The score is good objects, less bad ones, less a cost for each hit of a wall, per 1,000 steps.
//
// Soltoggio and Stanley (2012), section 3.4 and appendix B. proto/tasks/arena.proto has the keys.
//
// This is the plain simulation; kernel.h has its vector twin.

#include <array>
#include <functional>
#include <vector>

#include "common/models/brains/saturate/layer.h"
#include "common/models/tasks/task.h"

namespace neuromod::arena {

// The inputs are a pair, left then right, for each of these.
enum Sense { kTypeA, kTypeB, kWall };
inline constexpr int kInputs = 6;

inline constexpr int kMaxObjects = 64;

// A place, or a direction (cos, sin) counter-clockwise from the x axis.
struct Point {
  float x = 0, y = 0;
};

// sin and cos of a turn, by Taylor's series: the coefficients of a^1, a^3, ... and of a^0, a^2, ...
inline constexpr std::array<float, 5> kSinTerms = {1, -1.F / 6, 1.F / 120, -1.F / 5040,
                                                   1.F / 362880};
inline constexpr std::array<float, 5> kCosTerms = {1, -1.F / 2, 1.F / 24, -1.F / 720, 1.F / 40320};

// Steps between two looks at the weights.
inline constexpr int kStretchSteps = 100;

// Steps begin to end - 1: kStretchSteps of them, or the rest of their half of life.
struct Stretch {
  int begin = 0, end = 0;
  int half = 0;  // 0 before the switch and 1 after it.
};

// What a vehicle did in a stretch, and its D for each input at the end.
struct Tally {
  bool operator==(const Tally&) const = default;

  int good = 0, bad = 0, hits = 0;
  float eta = 0;  // The sum.
  std::array<float, kInputs> net = {};
  std::array<int, 3> near = {};  // By Sense: the steps that ended near such a thing, eaten or not.
};

// A spec's arena, in the form that a step needs.
struct World {
  explicit World(const v1::Spec& spec);

  // How far all objects are from their places in a step.
  Point Displacement(int step) const;
  // The good type in a half of the life with this index. Lives take turns to start with B and A.
  Sense GoodType(int life_index, int half) const;
  // -1 while the motor is inverted, else 1.
  float Motor(int half) const { return half == 1 && keys.inverted_motor() ? -1 : 1; }

  v1::Arena keys;
  saturate::Controls controls;
  std::array<int, 3> halves;  // Half h is steps halves[h] to halves[h + 1] - 1.
  std::vector<Stretch> stretches;
  std::array<std::vector<Point>, 2> objects;  // By type.
  float speed, turn;                          // `turn` is in radians.
  float range, range_squared, per_range, eat_distance;
  float near;  // Within this distance the vehicle counts as near a thing: half the sensors' range.
  float per_kappa, wall_per_kappa;
  float bounce_distance;
  Point sensor;  // The left one, for a vehicle at the origin that heads along the x axis.
  Point bounce;  // A bounce to the left, as a direction.
};

class Vehicle {
 public:
  // What happened in a step.
  struct Step {
    float eta = 0;
    int good = 0, bad = 0;
    bool hit = false;
  };

  Vehicle(const World& world, const Life& life) : Vehicle(world, life, Random(life.seed)) {
    spectator_ = life.spectator;
    brain_.set_probe(ProbeOf(spectator_));
  }

  Step Advance(int step, int half);
  // Advances through a stretch, and shows each step to `watch` if there is one.
  Tally Live(const Stretch& stretch, const std::function<void(int, const Step&)>& watch = nullptr);

  Point place() const { return place_; }
  Point heading() const { return heading_; }
  const saturate::Layer<float>& brain() const { return brain_; }

 private:
  Vehicle(const World& world, const Life& life, Random random);

  std::array<float, kInputs> ReadSensors(Point displacement) const;
  void MeetObjects(Point before, Point after, Sense good, Step& step);
  void Bounce();
  bool IsNear(Sense sense, int step) const;

  const World& world_;
  Spectator* spectator_ = nullptr;
  int life_index_;
  saturate::Layer<float> brain_;
  Point place_, heading_;
  std::array<std::array<bool, kMaxObjects / 2>, 2> eaten_ = {};  // As World::objects.
};

}  // namespace neuromod::arena

#endif  // NEUROMOD_COMMON_MODELS_TASKS_ARENA_ARENA_H_
