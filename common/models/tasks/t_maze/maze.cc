#include "common/models/tasks/t_maze/maze.h"

#include <algorithm>
#include <cmath>

namespace neuromod::t_maze {
namespace {

int MovesInLifetime(const v1::TMaze& maze) {
  return std::max(0, maze.trials() / maze.move_every() - 1);
}

bool Turned(const v1::TMaze& maze, const modulated::Brain& brain) {
  return std::abs(brain.output(0)) > static_cast<float>(maze.turn_threshold());
}

// Steps the network at one place. Returns what that adds to the turns, if it proves to be one.
Tally::Turns Think(const v1::TMaze& maze, const Senses& senses, int steps, modulated::Brain& brain,
                   Witness* witness) {
  Tally::Turns turn = {.count = 1};
  for (int step = 0; step < steps; ++step) {
    brain.Step(senses);
    if (turn.deciding_steps == 0 && Turned(maze, brain)) turn.deciding_steps = step + 1;
    const float size = std::min(std::abs(brain.output(0)), 1.0F);
    if (step < kFollowedSteps) turn.outputs[step] = static_cast<int>(size * kOutputUnits);
    if (witness != nullptr) witness->AfterStep(senses, brain);
  }
  turn.right = brain.output(0) > 0 ? 1 : 0;
  return turn;
}

Trial Walk(const v1::TMaze& maze, int high_end, Corridors& corridors, modulated::Brain& brain,
           Witness* witness) {
  Trial trial{.high_end = high_end, .tally = {}};
  Tally& tally = trial.tally;
  int to_undo = 0;  // The turns out that the way back has yet to undo, the next one lowest.
  for (int place = 0; place <= LastPlace(maze); ++place) {
    const bool corridor = place % 2 == 1;
    const bool home = place == 0;
    const bool end = place == EndPlace(maze);
    const bool turn = !corridor && !home && !end;
    Senses senses = {1, static_cast<float>(turn), static_cast<float>(home), static_cast<float>(end),
                     0};
    if (end) {
      const bool high = trial.path == high_end;
      senses[kReward] = static_cast<float>(high ? maze.high_reward() : maze.low_reward());
      ++(high ? tally.high_rewards : tally.low_rewards);
      to_undo = trial.path;
    }

    const int steps = corridor ? maze.steps_per_place() : StepsAtLandmark(maze);
    Tally::Turns answer;
    bool turned = false;
    for (int left = corridor ? corridors.Next() : 1; left > 0 && !turned; --left) {
      answer = Think(maze, senses, steps, brain, witness);
      tally.steps += steps;
      turned = Turned(maze, brain);
    }

    if ((corridor && turned) || (turn && !turned)) {
      ++tally.crashes;
      break;
    }
    if (!turn) continue;
    tally.turns += answer;
    if (place < EndPlace(maze)) {
      trial.path = 2 * trial.path + answer.right;
    } else if (answer.right == to_undo % 2) {
      ++tally.wrong_returns;
      break;
    } else {
      to_undo /= 2;
    }
  }
  return trial;
}

}  // namespace

HighReward::HighReward(const v1::TMaze& maze, uint64_t seed)
    : maze_(&maze), random_(seed), end_(random_.Below(Ends(maze))) {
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
  const int shortest_stay = moves == 0 ? maze.trials() : maze.move_every() - 2 * maze.move_jitter();
  if (shortest_stay < ends) return std::nullopt;
  double misses = (ends - 1) / 2.0;
  for (int move = 1; move <= moves; ++move) {
    const int candidates = move < ends ? ends - move : ends - 1;
    misses += 1 + (candidates - 1) / 2.0;
  }
  return maze.trials() * maze.high_reward() - misses * (maze.high_reward() - maze.low_reward());
}

Tally LivePlainly(const v1::TMaze& maze, const modulated::Settings& settings, const Life& life,
                  Witness* witness) {
  modulated::Brain brain(*life.network, settings, life.seed);
  HighReward high_reward(maze, life.seed);
  Corridors corridors(maze, life.seed);
  Tally tally;
  for (int number = 0; number < maze.trials(); ++number) {
    if (number == high_reward.next_move()) high_reward.Move();
    const Trial trial = Walk(maze, high_reward.end(), corridors, brain, witness);
    tally += trial.tally;
    if (witness != nullptr) witness->AfterTrial(trial);
  }
  return tally;
}

}  // namespace neuromod::t_maze
