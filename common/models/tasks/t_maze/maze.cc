#include "common/models/tasks/t_maze/maze.h"

#include <algorithm>
#include <cmath>

namespace neuromod::t_maze {
namespace {

int MovesInLifetime(const v1::TMaze& maze) {
  return maze.has_move_at() ? 1 : std::max(0, maze.trials() / maze.move_every() - 1);
}

}  // namespace

HighReward::HighReward(const v1::TMaze& maze, uint64_t seed)
    : maze_(&maze), random_(seed), end_(random_.Below(Ends(maze))) {
  if (maze.has_first_end()) end_ = maze.first_end();
  PlanMove();
}

void HighReward::Move() {
  held_.set(end_);
  const int old_end = end_;
  const bool all_held = ++moves_ >= Ends(*maze_);
  while (end_ == old_end || (held_[end_] && !all_held)) end_ = random_.Below(Ends(*maze_));
  PlanMove();
}

// Move k, from 1, is at trial k * move_every +- move_jitter, and after the move before it.
void HighReward::PlanMove() {
  if (moves_ == MovesInLifetime(*maze_)) {
    next_move_ = kNever;
    return;
  }
  if (maze_->has_move_at()) {
    next_move_ = maze_->move_at();
    return;
  }
  const int jitter = random_.Between(-maze_->move_jitter(), maze_->move_jitter());
  next_move_ = std::max(next_move_ + 1, (moves_ + 1) * maze_->move_every() + jitter);
}

Tally::Turns& Tally::Turns::operator+=(const Turns& other) {
  count += other.count;
  right += other.right;
  deciding_steps += other.deciding_steps;
  for (int step = 0; step < kFollowedSteps; ++step) outputs[step] += other.outputs[step];
  return *this;
}

Tally& Tally::operator+=(const Tally& other) {
  high_rewards += other.high_rewards;
  low_rewards += other.low_rewards;
  crashes += other.crashes;
  wrong_returns += other.wrong_returns;
  turns += other.turns;
  steps += other.steps;
  return *this;
}

double Score(const v1::TMaze& maze, const Tally& tally) {
  return tally.high_rewards * maze.high_reward() + tally.low_rewards * maze.low_reward() -
         tally.crashes * maze.crash_penalty() - tally.wrong_returns * maze.wrong_return_penalty();
}

// A search among n ends misses (n - 1) / 2 times on average, and each move costs one more miss.
std::optional<double> Optimum(const v1::TMaze& maze) {
  const int ends = Ends(maze);
  const int moves = MovesInLifetime(maze);
  const int shortest_stay = maze.has_move_at()
                                ? std::min(maze.move_at(), maze.trials() - maze.move_at())
                            : moves == 0 ? maze.trials()
                                         : maze.move_every() - 2 * maze.move_jitter();
  if (shortest_stay < ends) return std::nullopt;
  double misses = maze.has_first_end() ? 0 : (ends - 1) / 2.0;
  for (int move = 1; move <= moves; ++move) {
    const int candidates = move < ends ? ends - move : ends - 1;
    misses += 1 + (candidates - 1) / 2.0;
  }
  return maze.trials() * maze.high_reward() - misses * (maze.high_reward() - maze.low_reward());
}

Walker::Walker(const v1::TMaze& maze, const Life& life, Witness* witness,
               const modulated::Brain* brain)
    : maze_(&maze),
      witness_(witness),
      spectator_(life.spectator),
      brain_(brain),
      high_reward_(maze, life.seed),
      corridors_(maze, life.seed) {
  trial_.high_end = high_reward_.end();
  Enter(0);
}

void Walker::Enter(int place) {
  place_ = place;
  const bool corridor = place % 2 == 1, home = place == 0, end = place == EndPlace(*maze_);
  const bool turn = !corridor && !home && !end;
  senses_ = {1, static_cast<float>(turn), static_cast<float>(home), static_cast<float>(end), 0};
  length_ = corridor ? corridors_.Next() : 1;
  if (!end) return;
  const bool high = trial_.path == trial_.high_end;
  reward_ = high ? maze_->high_reward() : maze_->low_reward();
  senses_[kReward] = static_cast<float>(reward_);
  ++(high ? trial_.tally.high_rewards : trial_.tally.low_rewards);
  to_undo_ = trial_.path;
}

// A spectator sees what an end pays as the network does, and a penalty at the step of the mistake.
void Walker::Act(float output) {
  if (spectator_ == nullptr) return Move(output);
  const Senses senses = senses_;
  const double pay = place_ == EndPlace(*maze_) ? reward_ : 0;
  const int trial = trials_, high_end = trial_.high_end;
  std::string note;
  if (spectator_->interest() == Spectator::Interest::kVariablesAndInfo)
    note = absl::StrCat(" trial=", trial, " place=", place_, " high_end=", high_end);
  Move(output);
  if (trials_ != trial)
    note += high_end != trial_.high_end ? " event=trial event=reversal" : " event=trial";
  ShowStep(*spectator_, senses, std::array{output},
           {.reward = pay + (trials_ != trial ? reward_ : 0), .note = note});
}

void Walker::Move(float output) {
  if (witness_ != nullptr) witness_->AfterStep(senses_, output, brain_);
  const bool turned = std::abs(output) > static_cast<float>(maze_->turn_threshold());
  reward_ = 0;
  ++trial_.tally.steps;
  if (step_ == 0) answer_ = {.count = 1};
  if (answer_.deciding_steps == 0 && turned) answer_.deciding_steps = step_ + 1;
  if (step_ < kFollowedSteps)
    answer_.outputs[step_] = static_cast<int>(std::min(std::abs(output), 1.0F) * kOutputUnits);
  answer_.right = output > 0 ? 1 : 0;
  if (++step_ < (place_ % 2 == 1 ? maze_->steps_per_place() : StepsAtLandmark(*maze_))) return;
  step_ = 0;
  if (--length_ == 0 || turned) Leave(turned);
}

void Walker::Leave(bool turned) {
  const bool corridor = place_ % 2 == 1, turn = senses_[kTurn] != 0;
  if ((corridor && turned) || (turn && !turned)) {
    ++trial_.tally.crashes;
    reward_ = -maze_->crash_penalty();
    return EndTrial();
  }
  if (turn) {
    trial_.tally.turns += answer_;
    if (place_ < EndPlace(*maze_)) {
      trial_.path = 2 * trial_.path + answer_.right;
    } else if (answer_.right == to_undo_ % 2) {
      ++trial_.tally.wrong_returns;
      reward_ = -maze_->wrong_return_penalty();
      return EndTrial();
    } else {
      to_undo_ /= 2;
    }
  }
  place_ < LastPlace(*maze_) ? Enter(place_ + 1) : EndTrial();
}

void Walker::EndTrial() {
  tally_ += trial_.tally;
  if (witness_ != nullptr) witness_->AfterTrial(trial_);
  if (++trials_ == high_reward_.next_move()) high_reward_.Move();
  trial_ = {.high_end = high_reward_.end(), .tally = {}};
  Enter(0);
}

Tally LivePlainly(const v1::TMaze& maze, const modulated::Settings& settings, const Life& life,
                  Witness* witness) {
  modulated::Brain brain(*life.network, settings, life.seed, ProbeOf(life.spectator));
  Walker walker(maze, life, witness, &brain);
  while (!walker.over()) {
    brain.Step(walker.senses());
    walker.Act(brain.output(0));
  }
  return walker.tally();
}

}  // namespace neuromod::t_maze
