#ifndef NEUROMOD_COMMON_MODELS_TASKS_BEE_FLIGHT_H_
#define NEUROMOD_COMMON_MODELS_TASKS_BEE_FLIGHT_H_

// A bee's lifetime, plainly and one at a time. kernel.cc is the vector twin of all that is here.

#include <cstdint>
#include <functional>

#include "common/models/brains/forager/forager.h"
#include "common/models/tasks/bee/world.h"
#include "common/models/tasks/task.h"

namespace neuromod::bee {

// Constants that the twins share.
// sin(t pi / 2) is t (S1 + S3 t^2 + S5 t^4 + S7 t^6) to 1e-6, for |t| <= 1 (Hastings).
inline constexpr float kS1 = 1.570794852F, kS3 = -0.645920978F, kS5 = 0.079487663F,
                       kS7 = -0.004362476F;
// Adding this to a coordinate in the field leaves its whole part in bits 10 to 19 of the float.
inline constexpr float kCellBias = 0x1p13F;
inline constexpr int kCellBits = 10;
// Odd multipliers that scramble a word of random bits into further ones.
inline constexpr uint32_t kScramble1 = 0x9e3779b1, kScramble2 = 0x85ebca6b, kScramble3 = 0xc2b2ae35;

enum class Colour : uint8_t { kGrey, kBlue, kYellow };

// The colour of the ground at a point, in m from the field's corner.
Colour ColourAt(const World& world, uint32_t field, float x, float y);

// Dive is the angle below the horizon.
struct Heading {
  float sin_dive = 0, cos_dive = 0, sin_azimuth = 0, cos_azimuth = 0;
};

struct Bee {
  float x = 0, y = 0, height = 0;
  Heading heading;
};

// The shares of the eye's rays that meet each colour.
struct View {
  float grey = 0, blue = 0, yellow = 0;
};

View Look(const World& world, uint32_t field, const Bee& bee);

// All that chance may decide in one step. Every step draws the same, whatever it uses, so that the
// lanes of a vector need no branches.
struct Luck {
  float chance = 0;  // Uniform in [0, 1): decides a turn, or whether a flower pays.
  Bee start;         // Where the next flight would start. A turn takes its heading.
};

// Advances the generator `noise`.
Luck DrawLuck(const World& world, uint32_t& noise);

// The state of a lifetime just after one step of the network.
struct Moment {
  int flight;
  const Bee& bee;
  const forager::Brain* brain;  // Null if a brain file steers.
};

// The end of a flight.
struct Arrival {
  bool lost = false;
  Colour colour = Colour::kGrey;
  bool blue_is_better = false;
  double nectar = 0;
};

// Either member may be empty.
struct Observer {
  std::function<void(const Moment&)> on_step;
  std::function<void(const Moment&, const Arrival&)> on_arrival;
};

// A bee's lifetime, one step of its network at a time. It is a body as steered.h has them.
class Flyer {
 public:
  // The world and the brain must outlive it.
  Flyer(const World& world, const Life& life, Observer observer = {},
        const forager::Brain* brain = nullptr);

  const std::array<float, kInputs>& senses() const { return senses_; }
  double reward() const { return arrival_.nectar; }
  bool done() const { return landed_; }
  void Act(float activation);
  bool over() const { return phase_ == kPhases; }
  const Tallies& tallies() const { return tallies_; }

 private:
  void Fly(float activation);
  void TakeOff();
  void LookAround();
  void Land();
  void Sense(const View& view);
  void NoteModulation(Sight sight);

  const World& world_;
  const Observer observer_;
  Spectator* spectator_;
  const forager::Brain* brain_;
  Season season_;
  float turn_slope_, turn_offset_;
  Luck luck_;
  int phase_ = 0, flight_ = 0, step_ = 0;
  bool landed_ = false;
  Bee bee_;
  View last_view_;
  Arrival arrival_;
  std::array<float, kInputs> senses_ = {};
  Tallies tallies_;
};

Tallies LivePlainly(const World& world, const Life& life, const Observer& observer = {});

}  // namespace neuromod::bee

#endif  // NEUROMOD_COMMON_MODELS_TASKS_BEE_FLIGHT_H_
