#ifndef NEUROMOD_COMMON_MODELS_TASKS_ARENA_RECORD_H_
#define NEUROMOD_COMMON_MODELS_TASKS_ARENA_RECORD_H_

// From a life's tallies to its score and measures. docs/reconfigure-and-saturate.md defines them.

#include <array>
#include <vector>

#include "common/models/tasks/arena/arena.h"
#include "common/models/tasks/measures.h"

namespace neuromod::arena {

// Sums over some stretches.
struct Window {
  void Add(const Stretch& stretch, const Tally& tally);
  double PerStep(double amount) const { return steps > 0 ? amount / steps : kDoesNotApply; }

  double good = 0, bad = 0, hits = 0, eta = 0, steps = 0;
};

// Where the vehicle was over some stretches: the share of steps near each kind of thing.
struct Presence {
  void Add(const Stretch& stretch, const Tally& tally, Sense good_type);

  Average good, bad, wall;
};

class Record {
 public:
  Record(const World& world, int life_index);

  // Takes the life's stretches in order.
  void Add(const Stretch& stretch, const Tally& tally);

  // A half's share of the score: good - bad - hit_cost * hits, per 1,000 steps of the whole life.
  double ScorePart(int half) const;
  double Score() const { return ScorePart(0) + ScorePart(1); }
  std::vector<Measurement> Measures() const;

 private:
  // Each time is in steps into the half. It is the half's length until the event is seen.
  struct Half {
    Window whole, late;
    Presence late_presence;
    bool wired = false;      // At the latest look.
    bool learned = false;    // At some look.
    bool wall_kept = true;   // At every look.
    int learn_time = 0;      // First wired.
    int avoid_bad_time = 0;  // The bad type's pair first avoids.
    int seek_good_time = 0;  // The good type's pair first seeks.
  };

  bool Passes(const Window& late) const;

  const World& world_;
  int life_index_;
  std::array<Half, 2> halves_;
  Window up_to_100_, up_to_500_, up_to_1000_;  // The one stretch that ends there.
  Window after_switch_;
  Presence first_100_, first_500_, first_1000_;  // All steps from birth.
};

}  // namespace neuromod::arena

#endif  // NEUROMOD_COMMON_MODELS_TASKS_ARENA_RECORD_H_
