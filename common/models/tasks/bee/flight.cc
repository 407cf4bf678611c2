#include "common/models/tasks/bee/flight.h"

#include <array>
#include <bit>
#include <cmath>
#include <utility>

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

Flyer::Flyer(const World& world, const Life& life, Observer observer, const forager::Brain* brain)
    : world_(world),
      observer_(std::move(observer)),
      spectator_(life.spectator),
      brain_(brain),
      season_(world, life.seed),
      turn_slope_(static_cast<float>(life.network->parameters[world.turn_slope])),
      turn_offset_(static_cast<float>(life.network->parameters[world.turn_offset])),
      luck_(DrawLuck(world, season_.noise)) {
  TakeOff();
}

void Flyer::Act(float activation) {
  if (spectator_ == nullptr) return Fly(activation);
  const std::array<float, kInputs> senses = senses_;
  const SeenStep step = {.episode = flight_, .reward = reward(), .done = landed_};
  const int phase = phase_;
  std::string note;
  if (spectator_->interest() == Spectator::Interest::kVariablesAndInfo) {
    note = absl::StrCat(" x=", bee_.x, " y=", bee_.y, " height=", bee_.height,
                        " blue_is_better=", arrival_.blue_is_better ? 1 : 0);
  }
  Fly(activation);
  if (flight_ != step.episode)
    note += phase_ != phase && !over() ? " event=trial event=swap" : " event=trial";
  ShowStep(*spectator_, senses, std::array{activation},
           {.episode = step.episode, .reward = step.reward, .done = step.done, .note = note});
}

void Flyer::Fly(float activation) {
  if (observer_.on_step) observer_.on_step({flight_, bee_, brain_});
  if (!landed_) {
    NoteModulation(last_view_.blue + last_view_.yellow > 0 ? kOverFlowers : kOverGrey);
    if (Turns(luck_.chance, activation, turn_slope_, turn_offset_))
      bee_.heading = luck_.start.heading;
    if (Move(world_, bee_)) return Land();
    if (++step_ < world_.step_limit) return LookAround();
    arrival_.lost = true;
    ++tallies_[phase_].lost;
  } else if (arrival_.colour != Colour::kGrey) {
    NoteModulation(kOnFlower);
  }
  if (observer_.on_arrival) observer_.on_arrival({flight_, bee_, brain_}, arrival_);
  ++flight_;
  TakeOff();
}

void Flyer::TakeOff() {
  while (!over() && flight_ >= season_.phases[phase_].end) ++phase_;
  if (over()) return;
  arrival_ = {.blue_is_better = season_.phases[phase_].blue_is_better};
  landed_ = false;
  step_ = 0;
  bee_ = luck_.start;
  LookAround();
}

void Flyer::LookAround() {
  luck_ = DrawLuck(world_, season_.noise);
  const View view = Look(world_, season_.field, bee_);
  if (step_ == 0) last_view_ = view;
  Sense(view);
}

void Flyer::Land() {
  Tally& tally = tallies_[phase_];
  landed_ = true;
  luck_ = DrawLuck(world_, season_.noise);
  arrival_.colour = ColourAt(world_, season_.field, bee_.x, bee_.y);
  if (arrival_.colour == Colour::kGrey) {
    ++tally.outside;
  } else {
    const Scenario& scenario = world_.scenarios[world_.ScenarioOf(phase_)];
    const bool better = (arrival_.colour == Colour::kBlue) == arrival_.blue_is_better;
    const Flower& flower = better ? scenario.better : scenario.worse;
    if (better) ++tally.better;
    if (luck_.chance < static_cast<float>(flower.chance)) {
      ++(better ? tally.better_paid : tally.worse_paid);
      arrival_.nectar = flower.nectar;
    }
  }
  const auto share = [&](Colour colour) { return arrival_.colour == colour ? 1.0F : 0.0F; };
  Sense({share(Colour::kGrey), share(Colour::kBlue), share(Colour::kYellow)});
}

void Flyer::Sense(const View& view) {
  const View before = std::exchange(last_view_, view);
  senses_ = {view.grey,
             view.blue,
             view.yellow,
             view.grey - before.grey,
             view.blue - before.blue,
             view.yellow - before.yellow,
             static_cast<float>(arrival_.nectar),
             landed_ ? 1.0F : 0.0F,
             1};
}

void Flyer::NoteModulation(Sight sight) {
  if (brain_ == nullptr) return;
  ++tallies_[phase_].steps[sight];
  tallies_[phase_].modulation[sight] += brain_->modulation();
}

Tallies LivePlainly(const World& world, const Life& life, const Observer& observer) {
  forager::Brain brain(world.brain, *life.network, ProbeOf(life.spectator));
  Flyer flyer(world, life, observer, &brain);
  while (!flyer.over()) flyer.Act(brain.Step(flyer.senses()));
  return flyer.tallies();
}

}  // namespace neuromod::bee
