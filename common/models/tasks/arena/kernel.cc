// Each function here has the name and the order of operations of its twin in arena.cc.
#include "common/models/tasks/arena/kernel.h"

#include <array>
#include <limits>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "common/models/tasks/arena/kernel.cc"
#include <hwy/foreach_target.h>

#include "common/models/brains/saturate/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace neuromod::HWY_NAMESPACE {
namespace {

using arena::kTypeA;
using arena::kTypeB;
using arena::kWall;
using Flags = hn::Mask<FloatTag>;

struct Points {
  Floats x, y;
};

HWY_INLINE Points Everywhere(arena::Point a) { return {Splat(a.x), Splat(a.y)}; }
HWY_INLINE Points operator+(Points a, Points b) { return {a.x + b.x, a.y + b.y}; }
HWY_INLINE Points operator-(Points a, Points b) { return {a.x - b.x, a.y - b.y}; }
HWY_INLINE Points operator*(Points a, Floats factor) { return {a.x * factor, a.y * factor}; }
HWY_INLINE Floats SquaredLength(Points a) { return a.x * a.x + a.y * a.y; }
HWY_INLINE Points Mirror(Points a) { return {a.x, hn::Neg(a.y)}; }

HWY_INLINE Points Rotate(Points a, Points by) {
  return {a.x * by.x - a.y * by.y, a.x * by.y + a.y * by.x};
}

HWY_INLINE Points Choose(Flags flags, Points yes, Points no) {
  return {hn::IfThenElse(flags, yes.x, no.x), hn::IfThenElse(flags, yes.y, no.y)};
}

HWY_INLINE Floats SumSeries(const std::array<float, 5>& c, Floats s) {
  return (Splat(c[0]) + s * Splat(c[1])) +
         s * s * (Splat(c[2]) + s * Splat(c[3]) + s * s * Splat(c[4]));
}

HWY_INLINE Points Turn(Points heading, Floats angle) {
  const Floats s = angle * angle;
  return Rotate(heading * (Splat(1.5F) - Splat(0.5F) * SquaredLength(heading)),
                {SumSeries(arena::kCosTerms, s), angle * SumSeries(arena::kSinTerms, s)});
}

HWY_INLINE Floats WallDistance(Points a) {
  return hn::Min(hn::Min(a.x, Splat(1) - a.x), hn::Min(a.y, Splat(1) - a.y));
}

HWY_INLINE Floats UnitClamp(Floats x) { return Clamp(x, Splat(0), Splat(1)); }

// Up to kLanes vehicles. A spare lane starts as a copy of the first, and is never read.
class Vehicles {
 public:
  Vehicles(const arena::World& world, absl::Span<const Life> lives)
      : world_(world), lives_(lives), brain_(arena::kInputs, 1) {
    PerLane<float> x, y, heading_x, heading_y;
    for (size_t lane = 0; lane < kLanes; ++lane) {
      const arena::Vehicle born(world, lives[lane < lives.size() ? lane : 0]);
      brain_.Adopt(lane, born.brain());
      x.lane[lane] = born.place().x;
      y.lane[lane] = born.place().y;
      heading_x.lane[lane] = born.heading().x;
      heading_y.lane[lane] = born.heading().y;
    }
    place_ = {x.Get(), y.Get()};
    heading_ = {heading_x.Get(), heading_y.Get()};
  }

  void Live(const arena::Stretch& stretch, bool locate) {
    for (size_t lane = 0; lane < lives_.size(); ++lane) {
      const arena::Sense good = world_.GoodType(lives_[lane].index, stretch.half);
      per_kappa_[good].lane[lane] = -world_.per_kappa;
      per_kappa_[1 - good].lane[lane] = world_.per_kappa;
    }
    meals_ = {};
    hits_ = eta_ = {};
    near_ = {};
    for (int t = stretch.begin; t < stretch.end; ++t) {
      Advance(t, stretch.half);
      if (locate) CountNear(t);
    }
  }

  arena::Tally TallyOf(size_t lane, const arena::Stretch& stretch) const {
    const arena::Sense good = world_.GoodType(lives_[lane].index, stretch.half);
    arena::Tally tally{.good = static_cast<int>(meals_[good].lane[lane]),
                       .bad = static_cast<int>(meals_[1 - good].lane[lane]),
                       .hits = static_cast<int>(hits_.lane[lane]),
                       .eta = eta_.lane[lane]};
    for (int j = 0; j < arena::kInputs; ++j) tally.net[j] = brain_.net(lane, 0, j);
    for (int sense = 0; sense <= kWall; ++sense) {
      tally.near[sense] = static_cast<int>(near_[sense].lane[lane]);
    }
    return tally;
  }

 private:
  static constexpr float kFar = std::numeric_limits<float>::infinity();

  HWY_INLINE Floats Reading(Floats distance) const {
    return UnitClamp(Splat(1) - distance * Splat(world_.per_range));
  }

  HWY_INLINE void ReadSensors(Points displacement) {
    Points left = place_ + Rotate(Everywhere(world_.sensor), heading_);
    Points right = place_ + Rotate(Mirror(Everywhere(world_.sensor)), heading_);
    inputs_[2 * kWall].Set(Reading(WallDistance(left)));
    inputs_[2 * kWall + 1].Set(Reading(WallDistance(right)));
    left = left - displacement;
    right = right - displacement;
    for (const arena::Sense type : {kTypeA, kTypeB}) {
      Floats nearest_left = Splat(kFar), nearest_right = Splat(kFar);
      const PerLane<float>* eaten = eaten_[type].data();
      for (const arena::Point& place : world_.objects[type]) {
        const Points object = {Splat(place.x) + (eaten++)->Get(), Splat(place.y)};
        nearest_left = hn::Min(nearest_left, SquaredLength(left - object));
        nearest_right = hn::Min(nearest_right, SquaredLength(right - object));
      }
      inputs_[2 * type].Set(Reading(hn::Sqrt(nearest_left)));
      inputs_[2 * type + 1].Set(Reading(hn::Sqrt(nearest_right)));
    }
  }

  // Returns `eta` with the objects' shares added.
  HWY_INLINE Floats MeetObjects(Points before, Points after, Floats eta) {
    const Floats range_squared = Splat(world_.range_squared);
    const Floats eat_distance = Splat(world_.eat_distance);
    for (const arena::Sense type : {kTypeA, kTypeB}) {
      const Floats per_kappa = per_kappa_[type].Get();
      Floats meals = meals_[type].Get();
      PerLane<float>* eaten = eaten_[type].data();
      for (const arena::Point& place : world_.objects[type]) {
        const Points object = Everywhere(place);
        const Floats squared = SquaredLength(after - object);
        const Flags near = squared < range_squared;
        Floats hidden = hn::IfThenElseZero(near, eaten->Get());
        const Flags met = hn::And(near, hidden == Splat(0));
        if (!hn::AllFalse(FloatTag(), met)) {
          const Floats distance = hn::Sqrt(squared);
          const Floats receded = distance - hn::Sqrt(SquaredLength(before - object));
          eta = hn::IfThenElse(met, eta + receded * per_kappa, eta);
          const Flags eats = hn::And(met, distance <= eat_distance);
          hidden = hn::IfThenElse(eats, Splat(kFar), hidden);
          meals = meals + hn::IfThenElseZero(eats, Splat(1));
        }
        (eaten++)->Set(hidden);
      }
      meals_[type].Set(meals);
    }
    return eta;
  }

  HWY_INLINE void Bounce(Flags hit) {
    const Floats wall = WallDistance(place_);
    Floats cross = hn::IfThenElse(wall == place_.y, heading_.x, hn::Neg(heading_.x));
    cross = hn::IfThenElse(wall == Splat(1) - place_.x, heading_.y, cross);
    cross = hn::IfThenElse(wall == place_.x, hn::Neg(heading_.y), cross);
    const Points back = place_ - heading_ * Splat(world_.bounce_distance);
    place_ = Choose(hit, {UnitClamp(back.x), UnitClamp(back.y)}, place_);
    const Points left = Everywhere(world_.bounce);
    heading_ =
        Choose(hit, Rotate(heading_, Choose(cross >= Splat(0), left, Mirror(left))), heading_);
  }

  HWY_INLINE void Advance(int step, int half) {
    const Points displacement = Everywhere(world_.Displacement(step));
    ReadSensors(displacement);
    brain_.Activate(inputs_);
    const Floats right = Clamp(brain_.activity(0), Splat(-1), Splat(1));
    heading_ = Turn(heading_, right * Splat(-world_.turn * world_.Motor(half)));
    const Points before = place_;
    place_ = place_ + heading_ * Splat(world_.speed);

    const Floats wall = WallDistance(place_);
    Floats eta = hn::IfThenElseZero(wall < Splat(world_.range),
                                    (wall - WallDistance(before)) * Splat(world_.wall_per_kappa));
    eta = MeetObjects(before - displacement, place_ - displacement, eta);
    const Flags hit = wall <= Splat(0);
    if (!hn::AllFalse(FloatTag(), hit)) {
      Bounce(hit);
      hits_.Set(hits_.Get() + hn::IfThenElseZero(hit, Splat(1)));
    }
    brain_.Learn(eta);
    eta_.Set(eta_.Get() + eta);
  }

  // With Vehicle::IsNear as its twin.
  HWY_NOINLINE void CountNear(int step) {
    const auto count = [&](arena::Sense sense, Flags near) HWY_ATTR {
      near_[sense].Set(near_[sense].Get() + hn::IfThenElseZero(near, Splat(1)));
    };
    count(kWall, WallDistance(place_) < Splat(world_.near));
    const Points at = place_ - Everywhere(world_.Displacement(step));
    for (const arena::Sense type : {kTypeA, kTypeB}) {
      Floats nearest = Splat(kFar);
      for (const arena::Point& object : world_.objects[type]) {
        nearest = hn::Min(nearest, SquaredLength(at - Everywhere(object)));
      }
      count(type, nearest < Splat(world_.near * world_.near));
    }
  }

  const arena::World& world_;
  absl::Span<const Life> lives_;
  SaturateLanes brain_;
  Points place_, heading_;
  std::array<PerLane<float>, arena::kInputs> inputs_;
  // 0 for an object that is there and kFar for an eaten one: added to its x, this hides it.
  std::array<std::array<PerLane<float>, arena::kMaxObjects / 2>, 2> eaten_;
  // By type: modulation for each unit by which an object recedes, and objects eaten in the stretch.
  std::array<PerLane<float>, 2> per_kappa_, meals_;
  PerLane<float> hits_, eta_;           // Sums over the stretch.
  std::array<PerLane<float>, 3> near_;  // Likewise, by Sense.
};

}  // namespace

void LiveArenaInLanes(const arena::World& world, absl::Span<const Life> lives, bool locate,
                      arena::TallySink sink) {
  for (size_t first = 0; first < lives.size(); first += kLanes) {
    const absl::Span<const Life> group = lives.subspan(first, kLanes);
    Vehicles vehicles(world, group);
    for (const arena::Stretch& stretch : world.stretches) {
      vehicles.Live(stretch, locate);
      for (size_t lane = 0; lane < group.size(); ++lane) {
        sink(first + lane, stretch, vehicles.TallyOf(lane, stretch));
      }
    }
  }
}

}  // namespace neuromod::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace neuromod {

HWY_EXPORT(LiveArenaInLanes);

void arena::LiveInLanes(const World& world, absl::Span<const Life> lives, bool locate,
                        TallySink sink) {
  HWY_DYNAMIC_DISPATCH(LiveArenaInLanes)(world, lives, locate, sink);
}

}  // namespace neuromod
#endif
