// Each lane walks its own maze, as a place counter and a path word under masks. Lives wait in a
// queue, sorted by their circuits, and a lane takes the next one as soon as its own ends.

#include "common/models/tasks/t_maze/kernel.h"

#include <algorithm>
#include <deque>
#include <optional>
#include <utility>

#include "common/models/brains/modulated/circuit.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "common/models/tasks/t_maze/kernel.cc"
#include <hwy/foreach_target.h>  // Before highway.h.
#include <hwy/highway.h>

#include "common/models/brains/modulated/lanes-inl.h"

#ifndef NEUROMOD_COMMON_MODELS_TASKS_T_MAZE_KERNEL_BATCH_
#define NEUROMOD_COMMON_MODELS_TASKS_T_MAZE_KERNEL_BATCH_
namespace neuromod::t_maze {

// The lives of one call, which all vectors draw from.
struct Batch {
  struct Entry {
    uint32_t rank;
    int life;
    int circuit;
  };

  const v1::TMaze& maze;
  const modulated::Settings& settings;
  absl::Span<const Life> lives;
  bool watch_turns;
  std::vector<modulated::Circuit> circuits = {};
  int max_standard = 0;
  int max_modulatory = 0;
  std::deque<Entry> waiting = {};  // By rising rank.
  std::vector<Tally> tallies = {};
};

}  // namespace neuromod::t_maze
#endif

HWY_BEFORE_NAMESPACE();
namespace neuromod::HWY_NAMESPACE {
namespace {

using IntMask = hn::Mask<IntTag>;

HWY_INLINE Ints Whole(int n) { return hn::Set(IntTag(), n); }

HWY_INLINE void Count(PerLane<int32_t>& counter, IntMask mask) {
  counter.Set(counter.Get() - hn::VecFromMask(IntTag(), mask));
}

// Gathers Tally::Turns in each lane.
class TurnWatch {
 public:
  // `step` counts from 1 at each place.
  HWY_INLINE void AfterStep(int step, Floats output, IntMask turned) {
    const Ints before = step == 1 ? Whole(0) : decided_after_.Get();
    decided_after_.Set(hn::IfThenElse(hn::And(turned, before == Whole(0)), Whole(step), before));
    if (step > t_maze::kFollowedSteps) return;
    const Floats size = hn::Min(hn::Abs(output), Splat(1));
    sizes_[step - 1].Set(hn::ConvertTo(IntTag(), size * Splat(t_maze::kOutputUnits)));
  }

  // `right` is 1 or 0.
  HWY_INLINE void AfterPlace(IntMask turns, Ints right) {
    const auto add = [&](PerLane<int32_t>& sum, Ints amount)
                         HWY_ATTR { sum.Set(sum.Get() + hn::IfThenElseZero(turns, amount)); };
    Count(count_, turns);
    add(right_, right);
    add(deciding_steps_, decided_after_.Get());
    for (int step = 0; step < t_maze::kFollowedSteps; ++step)
      add(outputs_[step], sizes_[step].Get());
  }

  // Leaves the lane ready for its next life.
  t_maze::Tally::Turns Take(int lane) {
    const auto take = [&](PerLane<int32_t>& sum) { return std::exchange(sum.lane[lane], 0); };
    t_maze::Tally::Turns turns = {take(count_), take(right_), take(deciding_steps_)};
    std::ranges::transform(outputs_, turns.outputs.begin(), take);
    return turns;
  }

 private:
  using EachStep = std::array<PerLane<int32_t>, t_maze::kFollowedSteps>;

  PerLane<int32_t> decided_after_;  // These two are of the present place.
  EachStep sizes_;
  PerLane<int32_t> count_, right_, deciding_steps_;
  EachStep outputs_;
};

// One vector of agents. Time goes in rounds of StepsAtLandmark steps, so a place lasts one round,
// but for the corridors of the one-step variant.
class MazeLanes {
 public:
  MazeLanes(t_maze::Batch& batch, bool largest_first)
      : brains_(batch.settings, batch.max_standard, batch.max_modulatory),
        batch_(batch),
        largest_first_(largest_first),
        end_place_(t_maze::EndPlace(batch.maze)),
        last_place_(t_maze::LastPlace(batch.maze)),
        corridor_rounds_(batch.maze.one_step() ? batch.maze.steps_per_place() : 1),
        long_corridors_(batch.maze.corridor_length() + batch.maze.corridor_jitter() > 1),
        threshold_(static_cast<float>(batch.maze.turn_threshold())),
        high_reward_(static_cast<float>(batch.maze.high_reward())),
        low_reward_(static_cast<float>(batch.maze.low_reward())) {
    senses_[t_maze::kBias].Set(Splat(1));
    for (int lane = 0; lane < kLanes; ++lane) StartLife(lane);
    brains_.Fit();
    Sense();
  }

  bool busy() const { return living_ > 0; }

  HWY_INLINE void StartStep() { brains_.Fire(senses_); }

  // `step` counts from 1 in each round.
  HWY_INLINE void FinishStep(int step, bool ends_round) {
    brains_.Learn();
    if (batch_.watch_turns) turn_watch_.AfterStep(step, brains_.Output(0), Turned());
    if (!ends_round) return;
    ++rounds_;
    Act();
    if (HWY_UNLIKELY(!hn::AllFalse(IntTag(), trial_.Get() == next_event_.Get()))) HandleEvents();
    Sense();
  }

 private:
  struct Agent {
    int life = 0;
    int64_t first_round = 0;
    std::optional<t_maze::HighReward> high_reward;
  };

  HWY_INLINE IntMask Turned() const {
    return hn::RebindMask(IntTag(), hn::Abs(brains_.Output(0)) > Splat(threshold_));
  }

  // Of the agents that have `passed` a place of a corridor, those that stay in it. Its length is
  // what Corridors::Next gives.
  HWY_INLINE IntMask CorridorGoesOn(IntMask passed) {
    const Ints one = Whole(1);
    const Ints draw = corridor_draw_.Get();
    const Ints next_draw = draw * Whole(static_cast<int32_t>(t_maze::Corridors::kMultiplier));
    const Ints upper = hn::And(hn::ShiftRight<16>(next_draw), Whole(0xffff));
    const Ints length = Whole(batch_.maze.corridor_length()) +
                        hn::ShiftRight<16>(upper * Whole(batch_.maze.corridor_jitter() + 1));
    const Ints walked = walked_.Get() + hn::IfThenElseZero(passed, one);
    const IntMask out = hn::And(passed, hn::Or(walked == length, Turned()));
    corridor_draw_.Set(hn::IfThenElse(out, next_draw, draw));
    walked_.Set(hn::IfThenZeroElse(out, walked));
    return hn::AndNot(out, passed);
  }

  // Reads the outputs, and takes each agent whose time at its place is up to the next one, or home.
  HWY_INLINE void Act() {
    const Ints zero = Whole(0), one = Whole(1);
    const Ints place = place_.Get(), path = path_.Get();
    const IntMask turned = Turned();
    const IntMask turn = hn::RebindMask(IntTag(), senses_[t_maze::kTurn].Get() > Splat(0));
    IntMask passes_corridor = hn::TestBit(place, one);
    Ints next_place = place + one;
    Ints last_place = Whole(last_place_);
    if (corridor_rounds_ > 1) {
      const Ints waited = waited_.Get() + one;
      const IntMask stays = hn::And(passes_corridor, waited < Whole(corridor_rounds_));
      waited_.Set(hn::IfThenElseZero(stays, waited));
      passes_corridor = hn::AndNot(stays, passes_corridor);
      next_place = hn::IfThenElse(stays, place, next_place);
    }
    if (long_corridors_) {
      next_place = hn::IfThenElse(CorridorGoesOn(passes_corridor), place, next_place);
    }

    const Ints right =
        hn::IfThenElseZero(hn::RebindMask(IntTag(), brains_.Output(0) > Splat(0)), one);
    const IntMask outward = place < Whole(end_place_);
    const IntMask turns = hn::And(turn, turned);
    const IntMask crash = hn::Or(hn::And(passes_corridor, turned), hn::AndNot(turned, turn));
    const IntMask wrong = hn::And(hn::AndNot(outward, turns), hn::And(path, one) == right);
    const IntMask over = hn::Or(hn::Or(crash, wrong), next_place > last_place);
    const Ints turned_path = hn::IfThenElse(outward, path + path + right, hn::ShiftRight<1>(path));
    path_.Set(hn::IfThenElse(over, zero, hn::IfThenElse(turn, turned_path, path)));
    place_.Set(hn::IfThenElse(over, zero, next_place));
    Count(trial_, over);
    Count(crashes_, crash);
    Count(wrong_returns_, wrong);
    if (batch_.watch_turns) turn_watch_.AfterPlace(turns, right);
  }

  // Sets the inputs for each agent's place, and pays those at an end.
  HWY_INLINE void Sense() {
    const Ints place = place_.Get();
    const IntMask home = place == Whole(0);
    const IntMask end = place == Whole(end_place_);
    const IntMask not_turn = hn::Or(hn::Or(home, end), hn::TestBit(place, Whole(1)));
    const IntMask high = hn::And(end, path_.Get() == high_end_.Get());
    const auto on = [](IntMask mask) HWY_ATTR { return hn::RebindMask(FloatTag(), mask); };
    senses_[t_maze::kTurn].Set(hn::IfThenZeroElse(on(not_turn), Splat(1)));
    senses_[t_maze::kHome].Set(hn::IfThenElseZero(on(home), Splat(1)));
    senses_[t_maze::kMazeEnd].Set(hn::IfThenElseZero(on(end), Splat(1)));
    senses_[t_maze::kReward].Set(hn::IfThenElse(on(high), Splat(high_reward_),
                                                hn::IfThenElseZero(on(end), Splat(low_reward_))));
    Count(rewards_, end);
    Count(high_rewards_, high);
  }

  // What happens only a few times in a life is done lane by lane: a move of the reward, or the end.
  HWY_NOINLINE void HandleEvents() {
    bool changed = false;
    uint8_t bytes[8] = {};
    hn::StoreMaskBits(IntTag(), trial_.Get() == next_event_.Get(), bytes);
    for (uint32_t lanes = bytes[0] | bytes[1] << 8; lanes != 0; lanes &= lanes - 1) {
      const int lane = std::countr_zero(lanes);
      if (trial_.lane[lane] == batch_.maze.trials()) {
        EndLife(lane);
        StartLife(lane);
        changed = true;
      } else {
        agents_[lane].high_reward->Move();
        PlaceReward(lane);
      }
    }
    if (changed) brains_.Fit();
  }

  void PlaceReward(int lane) {
    const t_maze::HighReward& high_reward = *agents_[lane].high_reward;
    high_end_.lane[lane] = high_reward.end();
    next_event_.lane[lane] = std::min(high_reward.next_move(), batch_.maze.trials());
  }

  // The lane is at home. If no life is waiting it idles on, with no event to come.
  void StartLife(int lane) {
    next_event_.lane[lane] = -1;
    if (batch_.waiting.empty()) return;
    const t_maze::Batch::Entry entry =
        largest_first_ ? batch_.waiting.back() : batch_.waiting.front();
    largest_first_ ? batch_.waiting.pop_back() : batch_.waiting.pop_front();
    const uint64_t seed = batch_.lives[entry.life].seed;
    brains_.Load(lane, batch_.circuits[entry.circuit], seed);
    agents_[lane].life = entry.life;
    agents_[lane].first_round = rounds_;
    agents_[lane].high_reward.emplace(batch_.maze, seed);
    PlaceReward(lane);
    corridor_draw_.lane[lane] = static_cast<int32_t>(t_maze::Corridors::FirstDraw(seed));
    for (auto* counter : {&trial_, &rewards_, &high_rewards_, &crashes_, &wrong_returns_}) {
      counter->lane[lane] = 0;
    }
    ++living_;
  }

  void EndLife(int lane) {
    const auto rounds = static_cast<int>(rounds_ - agents_[lane].first_round);
    batch_.tallies[agents_[lane].life] = {
        .high_rewards = high_rewards_.lane[lane],
        .low_rewards = rewards_.lane[lane] - high_rewards_.lane[lane],
        .crashes = crashes_.lane[lane],
        .wrong_returns = wrong_returns_.lane[lane],
        .steps = rounds * t_maze::StepsAtLandmark(batch_.maze),
        .turns = turn_watch_.Take(lane)};
    brains_.Clear(lane);
    --living_;
  }

  static_assert(kLanes <= 16, "HandleEvents reads two bytes of mask");

  BrainLanes<t_maze::kInputs> brains_;
  BrainLanes<t_maze::kInputs>::Inputs senses_;
  PerLane<int32_t> place_;
  PerLane<int32_t> waited_;         // Rounds spent at this place of a corridor.
  PerLane<int32_t> walked_;         // Places of this corridor that lie behind.
  PerLane<int32_t> corridor_draw_;  // The one before that of this corridor, or of the next.
  PerLane<int32_t> path_;           // The turns out that are not yet undone, as in Trial::path.
  PerLane<int32_t> high_end_;
  PerLane<int32_t> trial_;
  PerLane<int32_t> next_event_;  // The trial before which the reward moves or the life ends.
  PerLane<int32_t> rewards_, high_rewards_, crashes_, wrong_returns_;
  TurnWatch turn_watch_;
  std::array<Agent, kLanes> agents_;
  t_maze::Batch& batch_;
  bool largest_first_;
  int64_t rounds_ = 0;
  int living_ = 0;
  int end_place_, last_place_, corridor_rounds_;
  bool long_corridors_;
  float threshold_, high_reward_, low_reward_;
};

// Runs rounds of `steps` until one of the vectors has no life left.
template <typename... Vectors>
HWY_NOINLINE HWY_FLATTEN void TakeTurns(int steps, Vectors&... vectors) {
  while ((vectors.busy() && ...)) {
    for (int step = 1; step <= steps; ++step) {
      (vectors.StartStep(), ...);
      (vectors.FinishStep(step, step == steps), ...);
    }
  }
}

// A step of one vector is a long chain in which each operation waits for the last. Two vectors take
// turns, so that the processor has the other's work to do meanwhile. They draw from opposite ends
// of the queue, which keeps the few large circuits in one of them.
void LiveBatch(t_maze::Batch& batch) {
  MazeLanes large(batch, true), small(batch, false);
  const int steps = t_maze::StepsAtLandmark(batch.maze);
  TakeTurns(steps, large, small);
  TakeTurns(steps, large.busy() ? large : small);
}

}  // namespace
}  // namespace neuromod::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace neuromod {

HWY_EXPORT(LiveBatch);

std::vector<t_maze::Tally> t_maze::LiveInLanes(const v1::TMaze& maze,
                                               const modulated::Settings& settings,
                                               absl::Span<const Life> lives, bool watch_turns) {
  Batch batch{maze, settings, lives, watch_turns};
  batch.tallies.resize(lives.size());
  uint32_t rank = 0;
  for (int i = 0; i < static_cast<int>(lives.size()); ++i) {
    if (i == 0 || lives[i].network != lives[i - 1].network) {
      const modulated::Circuit& circuit = batch.circuits.emplace_back(*lives[i].network, settings);
      rank = circuit.Rank();
      batch.max_standard = std::max(batch.max_standard, circuit.standard);
      batch.max_modulatory = std::max(batch.max_modulatory, circuit.modulatory);
    }
    batch.waiting.push_back({rank, i, static_cast<int>(batch.circuits.size()) - 1});
  }
  std::ranges::stable_sort(batch.waiting, {}, &Batch::Entry::rank);
  HWY_DYNAMIC_DISPATCH(LiveBatch)(batch);
  return std::move(batch.tallies);
}

}  // namespace neuromod
#endif
