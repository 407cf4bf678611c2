#ifndef NEUROMOD_COMMON_MODELS_TASKS_T_MAZE_MAZE_H_
#define NEUROMOD_COMMON_MODELS_TASKS_T_MAZE_MAZE_H_

// An agent walks from home through `depth` turning points to one of 2^depth ends, collects what
// that end pays, and walks back. One end pays the high reward, and now and then that moves to
// another. A trial passes through numbered places; for depth 1:
//
//   0     1         2     3         4    5         6     7
//   home  corridor  turn  corridor  end  corridor  turn  corridor
//
// At each place the network takes a few steps, and then its output says left, straight or right.
// A corridor may be longer, and then that happens several times in it.
// Turning in a corridor or going straight at a turning point is a crash. On the way back each turn
// must undo the matching turn out. Either mistake has a cost and ends the trial. Nothing in the
// network is reset between trials, and the score is the total of a lifetime's trials.
//
// Soltoggio, Bullinaria, Mattiussi, Dürr and Floreano (2008), "Evolutionary advantages of
// neuromodulated plasticity in dynamic, reward-based scenarios"; the one-step variant is from
// Soltoggio (2008). proto/tasks/t_maze.proto has each parameter with its default.
//
// This is the plain version. kernel.h has its vector twin.

#include <array>
#include <bitset>
#include <cstdint>
#include <limits>
#include <optional>

#include "common/models/brains/modulated/settings.h"
#include "common/models/tasks/task.h"
#include "common/numeric/random.h"
#include "proto/tasks/t_maze.pb.h"

namespace neuromod::t_maze {

// The network's inputs, in the order of their declaration.
enum Input { kBias, kTurn, kHome, kMazeEnd, kReward, kInputs };
using Senses = std::array<float, kInputs>;

inline int Ends(const v1::TMaze& maze) { return 1 << maze.depth(); }
inline int EndPlace(const v1::TMaze& maze) { return 2 * maze.depth() + 2; }
inline int LastPlace(const v1::TMaze& maze) {
  return maze.homing() ? 2 * EndPlace(maze) - 1 : EndPlace(maze);
}
// Network steps at any place but a corridor.
inline int StepsAtLandmark(const v1::TMaze& maze) {
  return maze.one_step() ? 1 : maze.steps_per_place();
}

// Where the high reward is over one lifetime. Ends are numbered from the left.
class HighReward {
 public:
  static constexpr int kNever = std::numeric_limits<int>::max();

  // `maze` must outlive it.
  HighReward(const v1::TMaze& maze, uint64_t seed);

  int end() const { return end_; }
  // The first trial that finds it at another end, or kNever.
  int next_move() const { return next_move_; }
  // Goes to an end that has not held it yet, or to any other once all have.
  void Move();

 private:
  void PlanMove();

  const v1::TMaze* maze_;
  Random random_;
  int end_;
  int moves_ = 0;
  int next_move_ = 0;
  std::bitset<256> held_;
};

// The length of each corridor that an agent enters in its lifetime, in places.
class Corridors {
 public:
  static constexpr uint32_t kMultiplier = 0xadb4a92d;  // From one draw to the next, modulo 2^32.
  static uint32_t FirstDraw(uint64_t seed) { return static_cast<uint32_t>(seed) | 1; }

  // `maze` must outlive it.
  Corridors(const v1::TMaze& maze, uint64_t seed) : maze_(&maze), draw_(FirstDraw(seed)) {}

  int Next() {
    draw_ *= kMultiplier;
    const auto upper = static_cast<int>(draw_ >> 16);
    return maze_->corridor_length() + (upper * (maze_->corridor_jitter() + 1) >> 16);
  }

 private:
  const v1::TMaze* maze_;
  uint32_t draw_;
};

// How the output answers a turning point is followed over this many steps. Its size is held to at
// most 1, and is summed in whole units of 1 / kOutputUnits.
inline constexpr int kFollowedSteps = 3;
inline constexpr float kOutputUnits = 8192;

// What happened in a lifetime, or in a trial.
struct Tally {
  int high_rewards = 0;
  int low_rewards = 0;
  int crashes = 0;
  int wrong_returns = 0;
  int steps = 0;

  // The turning points at which it turned.
  struct Turns {
    int count = 0;
    int right = 0;
    int deciding_steps = 0;                        // Until the output first passed the threshold.
    std::array<int, kFollowedSteps> outputs = {};  // The output's size after each step.

    Turns& operator+=(const Turns& other);
    bool operator==(const Turns&) const = default;
  } turns = {};

  Tally& operator+=(const Tally& other);
  bool operator==(const Tally&) const = default;
};

double Score(const v1::TMaze& maze, const Tally& tally);

// The expected score of an agent that tries the ends in turn, stays at the high reward and never
// tries an end that cannot hold it. Unknown if the reward may move before such a search is over.
std::optional<double> Optimum(const v1::TMaze& maze);

struct Trial {
  int high_end = 0;
  int path = 0;  // The turns on the way out as bits, 1 for right, the last one lowest.
  Tally tally;
};

// Sees a lifetime as it goes by.
class Witness {
 public:
  virtual ~Witness() = default;
  // `brain` is null if a brain file steers.
  virtual void AfterStep(const Senses& senses, float output, const modulated::Brain* brain) = 0;
  virtual void AfterTrial(const Trial& trial) = 0;
};

// An agent's lifetime, one step of its network at a time. It is a body as steered.h has them.
class Walker {
 public:
  // The arguments must outlive it.
  Walker(const v1::TMaze& maze, const Life& life, Witness* witness = nullptr,
         const modulated::Brain* brain = nullptr);

  const Senses& senses() const { return senses_; }
  double reward() const { return reward_; }
  static bool done() { return false; }
  void Act(float output);
  bool over() const { return trials_ == maze_->trials(); }
  const Tally& tally() const { return tally_; }

 private:
  void Move(float output);
  void Enter(int place);
  // Takes the last output at a place.
  void Leave(bool turned);
  void EndTrial();

  const v1::TMaze* maze_;
  Witness* witness_;
  Spectator* spectator_;
  const modulated::Brain* brain_;
  HighReward high_reward_;
  Corridors corridors_;
  Tally tally_;  // Of the trials that are over.
  Trial trial_;
  Senses senses_ = {};
  double reward_ = 0;
  int trials_ = 0, place_ = 0, step_ = 0;
  int length_ = 0;       // What is left of this place, which is above 1 only in a corridor.
  int to_undo_ = 0;      // The turns out that the way back has yet to undo, the next one lowest.
  Tally::Turns answer_;  // What this place adds to the turns, if it proves to be one.
};

Tally LivePlainly(const v1::TMaze& maze, const modulated::Settings& settings, const Life& life,
                  Witness* witness = nullptr);

}  // namespace neuromod::t_maze

#endif  // NEUROMOD_COMMON_MODELS_TASKS_T_MAZE_MAZE_H_
