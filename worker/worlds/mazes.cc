// Square mazes with a goal that is hidden at birth. Reaching it pays 1, and moves the agent to a
// random cell. The actions are up, down, left and right.

#include <array>

#include "worker/worlds/world.h"

namespace neuromod::worlds {
namespace {

class Maze : public World {
 public:
  Measures LifetimeMeasures() const override {
    return {{"steps_to_first_goal", goals_ > 0 ? first_goal_ : NAN},
            {"steps_to_later_goal", Share(last_goal_ - first_goal_, goals_ - 1)}};
  }
  Measures StepInfo() const override { return {{"cell", Inner(cell_)}, {"goal", Inner(goal_)}}; }

 protected:
  // `side` counts the walls around it.
  explicit Maze(int side) : side_(side), open_(side * side) {
    for (int i = 1; i < side - 1; ++i) std::fill_n(&open_[i * side + 1], side - 2, 1);
  }

  // A cell's number if the walls around are not counted.
  int Inner(int cell) const { return (cell / side_ - 1) * (side_ - 2) + cell % side_ - 1; }
  int OpenCellBut(int other) {
    int cell = other;
    while (cell == other || open_[cell] == 0) cell = rng_.Below(side_ * side_);
    return cell;
  }
  void StartAt(int cell) {
    goal_ = OpenCellBut(cell_ = cell);
    goals_ = 0;
  }
  Result Act(std::span<const float> action) override {
    const int next = cell_ + std::array{-side_, side_, -1, 1}[static_cast<int>(action[0])];
    if (open_[next] != 0) cell_ = next;
    if (cell_ != goal_) return {};
    last_goal_ = steps() + 1;
    if (goals_++ == 0) {
      first_goal_ = last_goal_;
      Mark("first-goal");
    }
    cell_ = OpenCellBut(goal_);
    return {1};
  }

  const int side_;
  std::vector<int> open_;
  int cell_ = 0;

 private:
  int goal_ = 0, goals_ = 0, first_goal_ = 0, last_goal_ = 0;
};

// After Morris (1984). The agent sees which cell it is in.
class WaterMaze : public Maze {
 public:
  explicit WaterMaze(const Parameters& parameters) : Maze(Size(parameters, "side", 5, 2, 32) + 2) {
    shape_ = {(side_ - 2) * (side_ - 2), 4, true, Size(parameters, "steps", 500, 1, 1'000'000)};
  }

 private:
  void Begin() override { StartAt(OpenCellBut(0)); }
  void Show(std::span<float> observation) override { observation[Inner(cell_)] = 1; }
};

// Of Miconi, Rawal, Clune and Stanley (2019). The agent starts at the centre, and sees which of the
// 8 cells around it are walls.
class PillarMaze : public Maze {
 public:
  explicit PillarMaze(const Parameters& parameters) : Maze(Size(parameters, "side", 11, 5, 101)) {
    shape_ = {8, 4, true, Size(parameters, "steps", 200, 1, 1'000'000)};
    for (int i = 0; i < side_; i += 2) {
      for (int j = 0; j < side_; j += 2) open_[i * side_ + j] = 0;
    }
    open_[Centre()] = 1;
  }

 private:
  int Centre() const { return side_ / 2 * (side_ + 1); }

  void Begin() override { StartAt(Centre()); }
  void Show(std::span<float> observation) override {
    float* seen = observation.data();
    for (const int near : {-side_ - 1, -side_, 1 - side_, -1, 1, side_ - 1, side_, side_ + 1})
      *seen++ = static_cast<float>(1 - open_[cell_ + near]);
  }
};

const bool kMazesRegistered =
    Register<WaterMaze>("water-maze") && Register<PillarMaze>("pillar-maze");

}  // namespace
}  // namespace neuromod::worlds
