#include "common/models/tasks/bee/flight.h"

#include <array>
#include <bit>
#include <cmath>

#include "common/simd/noise.h"

namespace neuromod::bee {
namespace {

// sin(t pi / 2), for |t| <= 1.
float QuarterSine(float t) {
  const float s = t * t;
  return t * (kS1 + s * (kS3 + s * (kS5 + s * kS7)));
}

// Random bits as a number uniform in [0, 1).
float Uniform(uint32_t bits) { return static_cast<float>(bits >> 8) * 0x1p-24F; }

// Whether the bee turns, which it does with probability 1 / (1 + exp(m activation + b)).
bool Turns(float chance, float activation, float m, float b) {
  return chance * (1 + forager::FastExp(m * activation + b)) < 1;
}

// Moves one step ahead, or to the ground if that is nearer. Returns whether the bee has landed.
bool Move(const World& world, Bee& bee) {
  const Heading& heading = bee.heading;
  const float descent = world.speed * heading.sin_dive;
  const bool lands = descent >= bee.height;
  const float across = (lands ? bee.height / heading.sin_dive : world.speed) * heading.cos_dive;
  bee.x += across * heading.cos_azimuth;
  bee.y += across * heading.sin_azimuth;
  bee.height = lands ? 0 : bee.height - descent;
  return lands;
}

class Lifetime {
 public:
  Lifetime(const World& world, const Life& life, const Observer& observer)
      : world_(world),
        observer_(observer),
        season_(world, life.seed),
        brain_(world.brain, *life.network),
        turn_slope_(static_cast<float>(life.network->parameters[world.turn_slope])),
        turn_offset_(static_cast<float>(life.network->parameters[world.turn_offset])),
        luck_(DrawLuck(world, season_.noise)) {}

  Tallies Live() {
    Tallies tallies;
    for (int phase = 0; phase < kPhases; ++phase) {
      for (; flight_ < season_.phases[phase].end; ++flight_) {
        Arrival arrival = {.lost = !Fly(tallies[phase]),
                           .blue_is_better = season_.phases[phase].blue_is_better};
        if (arrival.lost) {
          ++tallies[phase].lost;
        } else {
          Land(world_.scenarios[world_.ScenarioOf(phase)], arrival, tallies[phase]);
        }
        if (observer_.on_arrival) observer_.on_arrival({flight_, bee_, brain_}, arrival);
      }
    }
    return tallies;
  }

 private:
  // Returns whether the bee reached the ground.
  bool Fly(Tally& tally) {
    bee_ = luck_.start;
    for (int step = 0; step < world_.step_limit; ++step) {
      luck_ = DrawLuck(world_, season_.noise);
      const View view = Look(world_, season_.field, bee_);
      if (step == 0) last_view_ = view;
      const float activation = Think(view, /*reward=*/0, /*landing=*/0);
      NoteModulation(view.blue + view.yellow > 0 ? kOverFlowers : kOverGrey, tally);
      if (Turns(luck_.chance, activation, turn_slope_, turn_offset_)) {
        bee_.heading = luck_.start.heading;
      }
      if (Move(world_, bee_)) return true;
    }
    return false;
  }

  void Land(const Scenario& scenario, Arrival& arrival, Tally& tally) {
    luck_ = DrawLuck(world_, season_.noise);
    arrival.colour = ColourAt(world_, season_.field, bee_.x, bee_.y);
    if (arrival.colour == Colour::kGrey) {
      ++tally.outside;
    } else {
      const bool better = (arrival.colour == Colour::kBlue) == arrival.blue_is_better;
      const Flower& flower = better ? scenario.better : scenario.worse;
      if (better) ++tally.better;
      if (luck_.chance < static_cast<float>(flower.chance)) {
        ++(better ? tally.better_paid : tally.worse_paid);
        arrival.nectar = flower.nectar;
      }
    }
    const auto share = [&](Colour colour) { return arrival.colour == colour ? 1.0F : 0.0F; };
    Think({share(Colour::kGrey), share(Colour::kBlue), share(Colour::kYellow)},
          static_cast<float>(arrival.nectar), /*landing=*/1);
    if (arrival.colour != Colour::kGrey) NoteModulation(kOnFlower, tally);
  }

  void NoteModulation(Sight sight, Tally& tally) const {
    ++tally.steps[sight];
    tally.modulation[sight] += brain_.modulation();
  }

  float Think(const View& view, float reward, float landing) {
    const View change = {view.grey - last_view_.grey, view.blue - last_view_.blue,
                         view.yellow - last_view_.yellow};
    last_view_ = view;
    const float activation = brain_.Step({view.grey, view.blue, view.yellow, change.grey,
                                          change.blue, change.yellow, reward, landing, 1});
    if (observer_.on_step) observer_.on_step({flight_, bee_, brain_});
    return activation;
  }

  const World& world_;
  const Observer& observer_;
  Season season_;
  forager::Brain brain_;
  float turn_slope_, turn_offset_;
  Luck luck_;
  int flight_ = 0;
  Bee bee_;
  View last_view_;
};

}  // namespace

// A flower's colour is one bit of a hash of its cell, so the field needs no table.
Colour ColourAt(const World& world, uint32_t field, float x, float y) {
  const auto within = [&](float place) { return !std::signbit(place) && place < world.field_size; };
  if (!within(x) || !within(y)) return Colour::kGrey;
  const uint32_t cell = (std::bit_cast<uint32_t>(x + kCellBias) >> kCellBits) ^
                        (std::bit_cast<uint32_t>(y + kCellBias) & (~0U << kCellBits));
  const uint32_t hash = (cell * kScramble1) ^ field;
  return (hash * hash) >> 31 ? Colour::kBlue : Colour::kYellow;
}

// A ray with direction (dx, dy, down) meets the ground at (x down + height dx) / down, and likewise
// for y. Both the numerators and `down` are linear in the ray's place in the eye.
View Look(const World& world, uint32_t field, const Bee& bee) {
  const auto& [sin_dive, cos_dive, sin_azimuth, cos_azimuth] = bee.heading;
  const float hx = bee.height * cos_azimuth, hy = bee.height * sin_azimuth;
  const float x_ahead = bee.x * sin_dive + hx * cos_dive, x_up = hx * sin_dive - bee.x * cos_dive;
  const float y_ahead = bee.y * sin_dive + hy * cos_dive, y_up = hy * sin_dive - bee.y * cos_dive;
  std::array<float, 3> counts = {};
  for (const Ray& ray : world.rays) {
    const float down = sin_dive - ray.up * cos_dive;
    Colour colour = Colour::kGrey;
    if (down > 0) {
      const float scale = 1 / down;
      colour = ColourAt(world, field, (x_ahead + ray.up * x_up - ray.right * hy) * scale,
                        (y_ahead + ray.up * y_up + ray.right * hx) * scale);
    }
    ++counts[static_cast<int>(colour)];
  }
  const float share = 1 / static_cast<float>(world.rays.size());
  return {counts[0] * share, counts[1] * share, counts[2] * share};
}

// Angles are in quarter turns: the dive is uniform in [0, 1), and the azimuth in [-2, 2].
Luck DrawLuck(const World& world, uint32_t& noise) {
  const uint32_t first = Xorshift(noise);
  const uint32_t second = noise = Xorshift(first);
  const float dive = Uniform(first * kScramble2), azimuth = Noise(first * kScramble3, 2);
  const float ahead = 1 - std::abs(azimuth);
  return {.chance = Uniform(first * kScramble1),
          .start = {.x = world.field_size * Uniform(second * kScramble1),
                    .y = world.field_size * Uniform(second * kScramble2),
                    .height = world.min_height + world.height_range * Uniform(second * kScramble3),
                    .heading = {QuarterSine(dive), QuarterSine(1 - dive),
                                QuarterSine(std::copysign(1 - std::abs(ahead), azimuth)),
                                QuarterSine(ahead)}}};
}

Tallies LivePlainly(const World& world, const Life& life, const Observer& observer) {
  return Lifetime(world, life, observer).Live();
}

}  // namespace neuromod::bee
