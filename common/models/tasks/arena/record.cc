#include "common/models/tasks/arena/record.h"

#include <algorithm>

namespace neuromod::arena {
namespace {

constexpr int kAfterSwitchSteps = 200;
constexpr int kRelearnSteps = 2000;

}  // namespace

Record::Record(const World& world, int life_index) : world_(world), life_index_(life_index) {
  for (const int h : {0, 1}) {
    Half& half = halves_[h];
    half.learn_time = half.avoid_bad_time = half.seek_good_time =
        world.halves[h + 1] - world.halves[h];
  }
}

void Window::Add(const Stretch& stretch, const Tally& tally) {
  good += tally.good;
  bad += tally.bad;
  hits += tally.hits;
  eta += tally.eta;
  steps += stretch.end - stretch.begin;
}

void Presence::Add(const Stretch& stretch, const Tally& tally, Sense good_type) {
  const int steps = stretch.end - stretch.begin;
  good.Add(tally.near[good_type], steps);
  bad.Add(tally.near[1 - good_type], steps);
  wall.Add(tally.near[kWall], steps);
}

void Record::Add(const Stretch& stretch, const Tally& tally) {
  Half& half = halves_[stretch.half];
  const int age = stretch.end - world_.halves[stretch.half];
  const Sense good = world_.GoodType(life_index_, stretch.half);
  half.whole.Add(stretch, tally);
  if (stretch.end > world_.halves[stretch.half + 1] - world_.keys.late_steps()) {
    half.late.Add(stretch, tally);
    half.late_presence.Add(stretch, tally, good);
  }
  if (stretch.half == 0) {
    if (age == 100) up_to_100_.Add(stretch, tally);
    if (age == 500) up_to_500_.Add(stretch, tally);
    if (age == 1000) up_to_1000_.Add(stretch, tally);
    if (age <= 100) first_100_.Add(stretch, tally, good);
    if (age <= 500) first_500_.Add(stretch, tally, good);
    if (age <= 1000) first_1000_.Add(stretch, tally, good);
  } else if (age <= kAfterSwitchSteps) {
    after_switch_.Add(stretch, tally);
  }

  // A pair avoids if D_left > 0 > D_right, and seeks if D_left < 0 < D_right.
  const auto steers = [&](int sense, float away) {
    away *= world_.Motor(stretch.half);
    return away * tally.net[2 * sense] > 0 && away * tally.net[2 * sense + 1] < 0;
  };
  const bool avoids_wall = steers(kWall, 1), avoids_bad = steers(1 - good, 1);
  const bool seeks_good = steers(good, -1);
  half.wired = avoids_wall && avoids_bad && seeks_good;
  half.learned = half.learned || half.wired;
  half.wall_kept = half.wall_kept && avoids_wall;
  if (half.wired) half.learn_time = std::min(half.learn_time, age);
  if (avoids_bad) half.avoid_bad_time = std::min(half.avoid_bad_time, age);
  if (seeks_good) half.seek_good_time = std::min(half.seek_good_time, age);
}

double Record::ScorePart(int half) const {
  const Window& w = halves_[half].whole;
  return (w.good - w.bad - world_.keys.hit_cost() * w.hits) * 1000 / world_.keys.steps();
}

bool Record::Passes(const Window& late) const {
  const v1::Arena& keys = world_.keys;
  return late.good >= keys.pass_good() && late.good >= keys.pass_ratio() * late.bad &&
         late.hits <= keys.pass_hits();
}

std::vector<Measurement> Record::Measures() const {
  const auto& [first, second] = halves_;
  const auto share = [](bool flag) { return flag ? 1.0 : 0.0; };
  const auto late = [&](double Window::*amount) {
    return (halves_[0].late.PerStep(halves_[0].late.*amount) +
            halves_[1].late.PerStep(halves_[1].late.*amount)) /
           2;
  };
  const auto if_swapped = [&](double value) {
    return world_.keys.inverted_motor() ? kDoesNotApply : value;
  };
  return {
      {"passes", share(Passes(first.late) && Passes(second.late))},
      {"good_late", 1000 * late(&Window::good)},
      {"bad_late", 1000 * late(&Window::bad)},
      {"hits_late", 1000 * late(&Window::hits)},
      {"good_100", 1000 * up_to_100_.PerStep(up_to_100_.good)},
      {"good_500", 1000 * up_to_500_.PerStep(up_to_500_.good)},
      {"good_1000", 1000 * up_to_1000_.PerStep(up_to_1000_.good)},
      {"hits_100", 1000 * up_to_100_.PerStep(up_to_100_.hits)},
      {"hits_500", 1000 * up_to_500_.PerStep(up_to_500_.hits)},
      {"hits_1000", 1000 * up_to_1000_.PerStep(up_to_1000_.hits)},
      {"eta_100", up_to_100_.PerStep(up_to_100_.eta)},
      {"eta_late_first", first.late.PerStep(first.late.eta)},
      {"eta_after_switch", after_switch_.PerStep(after_switch_.eta)},
      {"eta_late_second", second.late.PerStep(second.late.eta)},
      {"wired", (share(first.wired) + share(second.wired)) / 2},
      {.name = "learn_time", .value = 1.0 * first.learn_time, .median = true},
      {.name = "relearn_time", .value = 1.0 * second.learn_time, .median = true},
      {"relearned", share(second.learned && second.learn_time <= kRelearnSteps)},
      {"wall_kept", if_swapped(share(second.wall_kept))},
      {.name = "reversal_once_good", .value = if_swapped(second.avoid_bad_time), .median = true},
      {.name = "reversal_once_bad", .value = if_swapped(second.seek_good_time), .median = true},
      {"near_good_100", first_100_.good.value()},
      {"near_bad_100", first_100_.bad.value()},
      {"near_wall_100", first_100_.wall.value()},
      {"near_good_500", first_500_.good.value()},
      {"near_bad_500", first_500_.bad.value()},
      {"near_wall_500", first_500_.wall.value()},
      {"near_good_1000", first_1000_.good.value()},
      {"near_bad_1000", first_1000_.bad.value()},
      {"near_wall_1000", first_1000_.wall.value()},
      {"near_good_late_first", first.late_presence.good.value()},
      {"near_bad_late_first", first.late_presence.bad.value()},
      {"near_wall_late_first", first.late_presence.wall.value()},
      {"near_good_late_second", second.late_presence.good.value()},
      {"near_bad_late_second", second.late_presence.bad.value()},
      {"near_wall_late_second", second.late_presence.wall.value()},
  };
}

}  // namespace neuromod::arena
