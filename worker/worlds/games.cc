// Games of memory, by the rules of POPGym's (Morad, Kortvelesy, Bettini, Liwicki and Prorok 2023).
// The defaults are its Easy sizes. A lifetime's rewards add up to at most 1.

#include <algorithm>
#include <numeric>

#include "worker/worlds/world.h"

namespace neuromod::worlds {
namespace {

// The suits of a shuffled deck are shown one by one. Name the first card's, or with a `lag`, the
// suit of so many cards ago.
class Repeat : public World {
 public:
  Repeat(const Parameters& parameters, int lag)
      : deck_(Size(parameters, "cards", 52, lag + 2, 100'000)), lag_(lag) {
    const int suits = Size(parameters, "suits", 4, 2, 128);
    shape_ = {suits, suits, true, static_cast<int>(deck_.size()) - 1};
  }

  Measures LifetimeMeasures() const override { return {{"share_right", Share(right_, Asked())}}; }

 private:
  int Asked() const { return shape_.max_steps - lag_; }

  void Begin() override {
    right_ = 0;
    for (int i = 0; i < std::ssize(deck_); ++i) {
      deck_[i] = i % shape_.actions;
      std::swap(deck_[i], deck_[rng_.Below(i + 1)]);
    }
  }
  Result Act(std::span<const float> action) override {
    if (steps() < lag_) return {};
    const bool right = static_cast<int>(action[0]) == deck_[lag_ > 0 ? steps() - lag_ : 0];
    right_ += right ? 1 : 0;
    return {(right ? 1.0 : -1.0) / Asked()};
  }
  void Show(std::span<float> observation) override { observation[deck_[steps()]] = 1; }

  std::vector<int> deck_;
  const int lag_;
  int right_ = 0;
};

// A square board, on which an action names a cell.
class Board : public World {
 public:
  Measures LifetimeMeasures() const override { return {{"repeats", repeats_}, {"found", found_}}; }

 protected:
  explicit Board(int side) : side_(side), hidden_(side * side), tried_(side * side) {}

  void Begin() override {
    std::ranges::fill(hidden_, 0);
    std::ranges::fill(tried_, 0);
    shown_ = repeats_ = found_ = 0;
    Hide();
  }
  void Show(std::span<float> observation) override { observation[shown_] = 1; }
  virtual void Hide() = 0;
  // Returns whether it is the first try.
  bool Try(int cell) {
    repeats_ += tried_[cell];
    return std::exchange(tried_[cell], 1) == 0;
  }

  const int side_;
  std::vector<int> hidden_, tried_;
  int shown_ = 0, repeats_ = 0, found_ = 0;
};

// A new cell pays, and shows how many mines touch it. A repeat costs, and a mine ends the game.
class Mines : public Board {
 public:
  explicit Mines(const Parameters& parameters)
      : Board(Size(parameters, "side", 4, 3, 11)),
        mines_(Size(parameters, "mines", 2, 1, side_ * side_ - 3)) {
    shape_ = {std::min(mines_, 8) + 1, side_ * side_, true, side_ * side_ - mines_};
  }

 private:
  void Hide() override {
    for (int left = mines_; left > 0;)
      left -= 1 - std::exchange(hidden_[rng_.Below(shape_.actions)], 1);
  }
  Result Act(std::span<const float> action) override {
    const int cell = static_cast<int>(action[0]), row = cell / side_, column = cell % side_;
    const double share = 1.0 / shape_.max_steps;
    shown_ = -hidden_[cell];
    for (int i = std::max(row - 1, 0); i < std::min(row + 2, side_); ++i) {
      for (int j = std::max(column - 1, 0); j < std::min(column + 2, side_); ++j)
        shown_ += hidden_[i * side_ + j];
    }
    if (hidden_[cell] != 0) return {-0.5 - share, true};
    if (!Try(cell)) return {-0.5 / (shape_.max_steps - 2)};
    ++found_;
    return {share};
  }

  const int mines_;
};

// A new hit on one of four ships pays, and any other shot costs. It shows a miss or a hit.
class Ships : public Board {
 public:
  explicit Ships(const Parameters& parameters) : Board(Size(parameters, "side", 8, 5, 11)) {
    shape_ = {2, side_ * side_, true, side_ * side_};
  }

 private:
  static constexpr int kCells = 12;

  void Hide() override {
    for (const int length : {4, 3, 3, 2}) {
      for (bool placed = false; !placed;) {
        const int step = rng_.Below(2) == 0 ? 1 : side_, along = rng_.Below(side_ - length + 1);
        const int first = along * step + rng_.Below(side_) * (side_ + 1 - step);
        placed = true;
        for (int k = 0; k < length; ++k) placed &= hidden_[first + k * step] == 0;
        for (int k = 0; k < length && placed; ++k) hidden_[first + k * step] = 1;
      }
    }
  }
  Result Act(std::span<const float> action) override {
    const int cell = static_cast<int>(action[0]);
    shown_ = Try(cell) ? hidden_[cell] : 0;
    found_ += shown_;
    return {shown_ != 0 ? 1.0 / kCells : -1.0 / (shape_.max_steps - kCells), found_ == kCells};
  }
};

std::unique_ptr<Environment> MakeRepeatFirst(const Parameters& parameters) {
  return std::make_unique<Repeat>(parameters, 0);
}

std::unique_ptr<Environment> MakeRepeatPrevious(const Parameters& parameters) {
  return std::make_unique<Repeat>(parameters, Size(parameters, "lag", 3, 1, 1000));
}

const bool kGamesRegistered = Register("repeat-first", MakeRepeatFirst) &&
                              Register("repeat-previous", MakeRepeatPrevious) &&
                              Register<Mines>("mines") && Register<Ships>("ships");

}  // namespace
}  // namespace neuromod::worlds
