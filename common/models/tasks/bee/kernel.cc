// The vector twin of flight.cc. A function here computes what its namesake there does, operation
// for operation, with masks in place of branches.

#include "common/models/tasks/bee/kernel.h"

#include <algorithm>
#include <array>
#include <numeric>

#include "common/models/tasks/bee/flight.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "common/models/tasks/bee/kernel.cc"
#include <hwy/foreach_target.h>  // Must come before highway.h.
#include <hwy/highway.h>

#include "common/models/brains/forager/lanes-inl.h"
#include "common/simd/math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace neuromod::bee::HWY_NAMESPACE {
namespace {

using namespace forager::HWY_NAMESPACE;  // NOLINT(google-build-using-namespace)
using Mask = hn::Mask<FloatTag>;

HWY_INLINE Bits Word(uint32_t word) { return hn::Set(BitsTag(), word); }
HWY_INLINE Bits BitsOf(Floats x) { return hn::BitCast(BitsTag(), x); }

// Counts are floats, which are exact up to 2^24 and share their masks with everything else.
HWY_INLINE Floats CountIf(Mask mask, Floats count) {
  return hn::IfThenElse(mask, count + Splat(1), count);
}
HWY_INLINE void CountIf(Mask mask, PerLane<float>& count) { count.Set(CountIf(mask, count.Get())); }

HWY_INLINE Floats QuarterSine(Floats t) {
  const Floats s = t * t;
  return t * (Splat(kS1) + s * (Splat(kS3) + s * (Splat(kS5) + s * Splat(kS7))));
}

HWY_INLINE Floats Uniform(Bits bits) {
  return hn::ConvertTo(FloatTag(), hn::BitCast(IntTag(), hn::ShiftRight<8>(bits))) *
         Splat(0x1p-24F);
}

// Whether the floats whose greatest bits are `most` all lie in [+0, size). As unsigned numbers,
// the bits of negative floats, infinities and NaNs are above those of any size.
HWY_INLINE Mask Within(Bits most, Floats size) {
  return hn::RebindMask(FloatTag(), hn::Lt(most, BitsOf(size)));
}

// 1 where the flower at a point of the field is blue, else 0.
HWY_INLINE Bits Blueness(Bits field, Floats x, Floats y) {
  const Bits cell = hn::Xor(hn::ShiftRight<kCellBits>(BitsOf(x + Splat(kCellBias))),
                            hn::And(BitsOf(y + Splat(kCellBias)), Word(~0U << kCellBits)));
  const Bits hash = hn::Xor(cell * Word(kScramble1), field);
  return hn::ShiftRight<31>(hash * hash);
}

struct Headings {
  Floats sin_dive, cos_dive, sin_azimuth, cos_azimuth;
};

struct Bees {
  Floats x, y, height;
  Headings heading;
};

struct Views {
  Floats grey, blue, yellow;
};

HWY_INLINE Views Look(const World& world, Bits field, const Bees& bee) {
  const auto& [sin_dive, cos_dive, sin_azimuth, cos_azimuth] = bee.heading;
  const Floats hx = bee.height * cos_azimuth, hy = bee.height * sin_azimuth;
  const Floats x_ahead = bee.x * sin_dive + hx * cos_dive, x_up = hx * sin_dive - bee.x * cos_dive;
  const Floats y_ahead = bee.y * sin_dive + hy * cos_dive, y_up = hy * sin_dive - bee.y * cos_dive;
  // Flowers seen are counted from bit 8 up, and the blue ones among them below it.
  Bits counts = Word(0);
  for (const Ray& ray : world.rays) {
    const Floats up = Splat(ray.up), right = Splat(ray.right);
    const Floats down = sin_dive - up * cos_dive;
    const Floats scale = Splat(1) / down;
    const Floats x = (x_ahead + up * x_up - right * hy) * scale;
    const Floats y = (y_ahead + up * y_up + right * hx) * scale;
    // `down` is below 2, the least size of a field, so the same test finds the sky.
    const Mask flower =
        Within(hn::Max(hn::Max(BitsOf(x), BitsOf(down)), BitsOf(y)), Splat(world.field_size));
    counts = hn::IfThenElse(hn::RebindMask(BitsTag(), flower),
                            counts + (Blueness(field, x, y) + Word(256)), counts);
  }
  const Floats flowers =
      hn::ConvertTo(FloatTag(), hn::BitCast(IntTag(), hn::ShiftRight<8>(counts)));
  const Floats blue = hn::ConvertTo(FloatTag(), hn::BitCast(IntTag(), hn::And(counts, Word(255))));
  const auto rays = static_cast<float>(world.rays.size());
  const Floats share = Splat(1 / rays);
  return {(Splat(rays) - flowers) * share, blue * share, (flowers - blue) * share};
}

struct Lucks {
  Floats chance;
  Bees start;
};

HWY_INLINE Lucks DrawLuck(const World& world, PerLane<uint32_t>& noise) {
  const Bits first = Xorshift(noise.Get()), second = Xorshift(first);
  noise.Set(second);
  const Floats dive = Uniform(first * Word(kScramble2));
  const Floats azimuth = Noise(first * Word(kScramble3), Splat(2));
  const Floats ahead = Splat(1) - hn::Abs(azimuth);
  return {Uniform(first * Word(kScramble1)),
          {Splat(world.field_size) * Uniform(second * Word(kScramble1)),
           Splat(world.field_size) * Uniform(second * Word(kScramble2)),
           Splat(world.min_height) + Splat(world.height_range) * Uniform(second * Word(kScramble3)),
           {QuarterSine(dive), QuarterSine(Splat(1) - dive),
            QuarterSine(hn::CopySign(Splat(1) - hn::Abs(ahead), azimuth)), QuarterSine(ahead)}}};
}

HWY_INLINE Mask Turns(Floats chance, Floats activation, Floats m, Floats b) {
  return hn::Lt(chance * (Splat(1) + FastExp(m * activation + b)), Splat(1));
}

HWY_INLINE Mask Move(const World& world, Bees& bee) {
  const Headings& heading = bee.heading;
  const Floats descent = Splat(world.speed) * heading.sin_dive;
  const Mask lands = hn::Ge(descent, bee.height);
  const Floats across =
      hn::IfThenElse(lands, bee.height / heading.sin_dive, Splat(world.speed)) * heading.cos_dive;
  bee.x += across * heading.cos_azimuth;
  bee.y += across * heading.sin_azimuth;
  bee.height = hn::IfThenZeroElse(lands, bee.height - descent);
  return lands;
}

HWY_INLINE Headings Choose(Mask mask, const Headings& yes, const Headings& no) {
  return {hn::IfThenElse(mask, yes.sin_dive, no.sin_dive),
          hn::IfThenElse(mask, yes.cos_dive, no.cos_dive),
          hn::IfThenElse(mask, yes.sin_azimuth, no.sin_azimuth),
          hn::IfThenElse(mask, yes.cos_azimuth, no.cos_azimuth)};
}

// Vector code steps all lanes until one ends a phase. Plain code then collects that lane's tally
// and gives it its next phase, or its next life.
class Swarm {
 public:
  Swarm(const World& world, absl::Span<const Life> lives,
        absl::Span<const forager::Circuit> circuits, bool note_modulation)
      : brains_(world.brain, circuits),
        world_(world),
        lives_(lives),
        circuits_(circuits),
        waiting_(lives.size()),
        note_modulation_(note_modulation) {
    harvest_.tallies.resize(lives.size());
    // The largest circuits go first, so that lanes hold circuits of like size.
    std::iota(waiting_.begin(), waiting_.end(), 0);
    const auto cost = [&](int life) {
      return 2 * circuits[life].standard.size() + circuits[life].modulatory.size();
    };
    std::stable_sort(waiting_.begin(), waiting_.end(),
                     [&](int a, int b) { return cost(a) < cost(b); });
  }

  Harvest Live() {
    for (int lane = 0; lane < kLanes; ++lane) StartLife(lane);
    while (living_ > 0) {
      int64_t steps = 1;
      while (!Step()) ++steps;
      harvest_.steps += steps * living_;
      for (int lane = 0; lane < kLanes; ++lane) {
        if (flight_.lane[lane] == phase_end_.lane[lane]) EndPhase(lane);
      }
    }
    return std::move(harvest_);
  }

 private:
  struct Tenant {
    int life = 0, phase = 0;
    Season season;
  };

  // One step of the network in every lane, in flight or on the ground. Returns whether it ended a
  // phase in any.
  HWY_INLINE bool Step() {
    Bees bee = {x_.Get(),
                y_.Get(),
                height_.Get(),
                {sin_dive_.Get(), cos_dive_.Get(), sin_azimuth_.Get(), cos_azimuth_.Get()}};
    const Mask grounded = hn::Eq(bee.height, Splat(0));
    Views view = Look(world_, field_.Get(), bee);
    const Lucks luck = DrawLuck(world_, noise_);
    const Floats reward = Land(grounded, bee, luck.chance, view);

    const Mask first = hn::Eq(steps_aloft_.Get(), Splat(0));
    const Brains<kInputs>::Inputs inputs = {view.grey,
                                            view.blue,
                                            view.yellow,
                                            Change(first, view.grey, last_grey_),
                                            Change(first, view.blue, last_blue_),
                                            Change(first, view.yellow, last_yellow_),
                                            reward,
                                            hn::IfThenElseZero(grounded, Splat(1)),
                                            Splat(1)};
    const Floats activation = brains_.Activate(inputs);
    const Mask turns = Turns(luck.chance, activation, turn_slope_.Get(), turn_offset_.Get());
    bee.heading = Choose(turns, luck.start.heading, bee.heading);
    const Mask lands = Move(world_, bee);  // A grounded bee lands again, so it is never lost.

    const Floats steps = steps_aloft_.Get() + Splat(1);
    const Mask lost =
        hn::AndNot(lands, hn::Eq(steps, Splat(static_cast<float>(world_.step_limit))));
    const Mask over = hn::Or(grounded, lost);
    x_.Set(hn::IfThenElse(over, luck.start.x, bee.x));
    y_.Set(hn::IfThenElse(over, luck.start.y, bee.y));
    height_.Set(hn::IfThenElse(over, luck.start.height, bee.height));
    const Headings heading = Choose(over, luck.start.heading, bee.heading);
    sin_dive_.Set(heading.sin_dive);
    cos_dive_.Set(heading.cos_dive);
    sin_azimuth_.Set(heading.sin_azimuth);
    cos_azimuth_.Set(heading.cos_azimuth);
    steps_aloft_.Set(hn::IfThenZeroElse(over, steps));
    CountIf(lost, lost_);
    CountIf(over, flight_);
    brains_.Finish(inputs);
    if (HWY_UNLIKELY(note_modulation_)) NoteModulation(grounded, view);
    return !hn::AllFalse(FloatTag(), hn::Eq(flight_.Get(), phase_end_.Get()));
  }

  HWY_INLINE void NoteModulation(Mask grounded, const Views& view) {
    const Mask flowers = hn::Gt(view.blue + view.yellow, Splat(0));
    const Floats modulation = brains_.modulation();
    const auto note = [&](Sight sight, Mask mask) HWY_ATTR {
      CountIf(mask, sight_steps_[sight]);
      modulation_[sight].Set(modulation_[sight].Get() + hn::IfThenElseZero(mask, modulation));
    };
    note(kOverGrey, hn::Not(hn::Or(grounded, flowers)));
    note(kOverFlowers, hn::AndNot(grounded, flowers));
    note(kOnFlower, hn::And(grounded, flowers));
  }

  // For the grounded lanes: tallies the landing, replaces the view, and returns the nectar.
  HWY_INLINE Floats Land(Mask grounded, const Bees& bee, Floats chance, Views& view) {
    const Mask flower =
        hn::And(grounded, Within(hn::Max(BitsOf(bee.x), BitsOf(bee.y)), Splat(world_.field_size)));
    const Mask outside = hn::AndNot(flower, grounded);
    const Bits blueness = Blueness(field_.Get(), bee.x, bee.y);
    const Mask blue = hn::And(flower, hn::RebindMask(FloatTag(), hn::Eq(blueness, Word(1))));
    view = {Feel(grounded, outside, view.grey), Feel(grounded, blue, view.blue),
            Feel(grounded, hn::AndNot(blue, flower), view.yellow)};

    const Mask better =
        hn::And(flower, hn::RebindMask(FloatTag(), hn::Eq(blueness, blue_is_better_.Get())));
    const Mask better_paid = hn::And(better, hn::Lt(chance, better_chance_.Get()));
    const Mask worse_paid =
        hn::And(hn::AndNot(better, flower), hn::Lt(chance, worse_chance_.Get()));
    CountIf(outside, outside_);
    CountIf(better, better_);
    CountIf(better_paid, better_paid_);
    CountIf(worse_paid, worse_paid_);
    return hn::IfThenElse(better_paid, better_nectar_.Get(),
                          hn::IfThenElseZero(worse_paid, worse_nectar_.Get()));
  }

  // A colour's share: all or nothing on the ground, and what the eye saw in the air.
  static HWY_INLINE Floats Feel(Mask grounded, Mask on_it, Floats seen) {
    return hn::IfThenElse(grounded, hn::IfThenElseZero(on_it, Splat(1)), seen);
  }

  static HWY_INLINE Floats Change(Mask first, Floats share, PerLane<float>& last) {
    const Floats change = hn::IfThenZeroElse(first, share - last.Get());
    last.Set(share);
    return change;
  }

  // A lane with no life left to take flies on, and nobody reads it.
  void StartLife(int lane) {
    if (waiting_.empty()) {
      brains_.Assign(lane, nullptr);
      phase_end_.lane[lane] = -1;
      return;
    }
    const int life = waiting_.back();
    waiting_.pop_back();
    ++living_;
    Tenant& tenant = tenants_[lane] = {life, 0, Season(world_, lives_[life].seed)};
    brains_.Assign(lane, &circuits_[life]);
    const std::vector<double>& parameters = lives_[life].network->parameters;
    turn_slope_.lane[lane] = static_cast<float>(parameters[world_.turn_slope]);
    turn_offset_.lane[lane] = static_cast<float>(parameters[world_.turn_offset]);
    const Bee bee = bee::DrawLuck(world_, tenant.season.noise).start;
    x_.lane[lane] = bee.x;
    y_.lane[lane] = bee.y;
    height_.lane[lane] = bee.height;
    sin_dive_.lane[lane] = bee.heading.sin_dive;
    cos_dive_.lane[lane] = bee.heading.cos_dive;
    sin_azimuth_.lane[lane] = bee.heading.sin_azimuth;
    cos_azimuth_.lane[lane] = bee.heading.cos_azimuth;
    noise_.lane[lane] = tenant.season.noise;
    field_.lane[lane] = tenant.season.field;
    flight_.lane[lane] = 0;
    StartPhase(lane);
  }

  void StartPhase(int lane) {
    const Tenant& tenant = tenants_[lane];
    const Phase& phase = tenant.season.phases[tenant.phase];
    const auto& [better, worse] = world_.scenarios[world_.ScenarioOf(tenant.phase)];
    phase_end_.lane[lane] = static_cast<float>(phase.end);
    blue_is_better_.lane[lane] = phase.blue_is_better ? 1 : 0;
    better_nectar_.lane[lane] = static_cast<float>(better.nectar);
    better_chance_.lane[lane] = static_cast<float>(better.chance);
    worse_nectar_.lane[lane] = static_cast<float>(worse.nectar);
    worse_chance_.lane[lane] = static_cast<float>(worse.chance);
  }

  void EndPhase(int lane) {
    const auto take = [lane](PerLane<float>& count) {
      return static_cast<int>(std::exchange(count.lane[lane], 0));
    };
    Tenant& tenant = tenants_[lane];
    Tally& tally = harvest_.tallies[tenant.life][tenant.phase];
    tally = {take(better_), take(better_paid_), take(worse_paid_), take(outside_), take(lost_)};
    for (int sight = 0; sight < kSights; ++sight) {
      tally.steps[sight] = std::exchange(sight_steps_[sight].lane[lane], 0);
      tally.modulation[sight] = std::exchange(modulation_[sight].lane[lane], 0);
    }
    if (++tenant.phase < kPhases) {
      StartPhase(lane);
    } else {
      --living_;
      StartLife(lane);
    }
  }

  Brains<kInputs> brains_;
  // The life.
  PerLane<float> turn_slope_, turn_offset_, flight_;
  PerLane<uint32_t> noise_, field_;
  // The phase, and its tally.
  PerLane<float> phase_end_, better_nectar_, better_chance_, worse_nectar_, worse_chance_;
  PerLane<uint32_t> blue_is_better_;
  PerLane<float> better_, better_paid_, worse_paid_, outside_, lost_;
  std::array<PerLane<float>, kSights> sight_steps_, modulation_;
  // The flight. The height is 0 only for the step on the ground.
  PerLane<float> x_, y_, height_, sin_dive_, cos_dive_, sin_azimuth_, cos_azimuth_;
  PerLane<float> steps_aloft_, last_grey_, last_blue_, last_yellow_;

  const World& world_;
  absl::Span<const Life> lives_;
  absl::Span<const forager::Circuit> circuits_;  // One for each life.
  std::vector<int> waiting_;                     // Lives, the next one last.
  bool note_modulation_;
  std::array<Tenant, kLanes> tenants_;
  int living_ = 0;
  Harvest harvest_;
};

}  // namespace

Harvest LiveInLanes(const World& world, absl::Span<const Life> lives, bool note_modulation) {
  std::vector<forager::Circuit> circuits;
  circuits.reserve(lives.size());
  for (const Life& life : lives) circuits.emplace_back(world.brain, *life.network);
  return Swarm(world, lives, circuits, note_modulation).Live();
}

}  // namespace neuromod::bee::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace neuromod::bee {

HWY_EXPORT(LiveInLanes);

Harvest LiveInLanes(const World& world, absl::Span<const Life> lives, bool note_modulation) {
  return HWY_DYNAMIC_DISPATCH(LiveInLanes)(world, lives, note_modulation);
}

}  // namespace neuromod::bee
#endif
