// Tasks of animal learning, each a series of trials in which a right answer pays 1.

#include "worker/worlds/world.h"

namespace neuromod::worlds {
namespace {

constexpr int kMostTrials = 10'000;

// Each cue has one right answer, drawn at birth. Its reward comes only after some distractors.
class LateReward : public World {
 public:
  explicit LateReward(const Parameters& parameters)
      : answers_(Size(parameters, "cues", 4, 1, 512)),
        distractors_(Size(parameters, "distractors", 3, 1, 512)),
        length_(1 + Size(parameters, "delay", 3, 0, 100)) {
    shape_ = {cues() + distractors_, Size(parameters, "answers", 3, 2, 128), true,
              length_ * Size(parameters, "trials", 120, 1, kMostTrials)};
  }

  Measures LifetimeMeasures() const override {
    return {{"share_right", Share(rights_, steps() / length_)}};
  }

 private:
  int cues() const { return static_cast<int>(answers_.size()); }

  void Begin() override {
    for (int& answer : answers_) answer = rng_.Below(shape_.actions);
    rights_ = 0;
  }
  Result Act(std::span<const float> action) override {
    if (steps() % length_ == 0) right_ = static_cast<int>(action[0]) == answers_[cue_] ? 1 : 0;
    if ((steps() + 1) % length_ != 0) return {};
    Mark("trial");
    rights_ += right_;
    return {1.0 * right_};
  }
  void Show(std::span<float> observation) override {
    observation[steps() % length_ == 0 ? cue_ = rng_.Below(cues())
                                       : cues() + rng_.Below(distractors_)] = 1;
  }

  std::vector<int> answers_;
  const int distractors_, length_;
  int cue_ = 0, right_ = 0, rights_ = 0;
};

// Harlow (1949). Two objects are shown side by side in random order, and one of them pays. New
// objects come after each block of trials.
class Harlow : public World {
 public:
  explicit Harlow(const Parameters& parameters)
      : objects_(2 * Size(parameters, "features", 6, 1, 512)),
        block_(Size(parameters, "block", 6, 1, kMostTrials)) {
    shape_ = {static_cast<int>(objects_.size()), 2, true,
              Size(parameters, "trials", 60, 1, kMostTrials)};
  }

  Measures LifetimeMeasures() const override {
    return {{"right_on_second_trial", Share(second_rights_, second_trials_)}};
  }
  Measures StepInfo() const override { return {{"paying_side", side_}}; }

 private:
  void DrawObjects() {
    for (float& feature : objects_) feature = rng_.Below(2) == 0 ? -1 : 1;
  }

  void Begin() override {
    DrawObjects();
    second_rights_ = second_trials_ = 0;
  }
  Result Act(std::span<const float> action) override {
    const int right = static_cast<int>(action[0]) == side_ ? 1 : 0;
    if (steps() % block_ == 1) {
      second_rights_ += right;
      ++second_trials_;
    }
    Mark("trial");
    if ((steps() + 1) % block_ == 0) {
      DrawObjects();
      Mark("new-objects");
    }
    return {1.0 * right};
  }
  void Show(std::span<float> observation) override {
    side_ = rng_.Below(2);
    std::ranges::rotate_copy(objects_, objects_.begin() + side_ * shape_.observations / 2,
                             observation.begin());
  }

  std::vector<float> objects_;  // The first pays.
  const int block_;
  int side_ = 0, second_rights_ = 0, second_trials_ = 0;
};

// Daw, Gershman, Seymour, Dayan and Dolan (2011), as Akam, Costa and Dayan (2015) reduced it. Each
// of two actions commonly leads to its own state. One state mostly pays, and now and then they
// swap.
class TwoStep : public World {
 public:
  explicit TwoStep(const Parameters& parameters)
      : common_(Amount(parameters, "common", 0.8)),
        pays_(Amount(parameters, "pays", 0.9)),
        swap_(Amount(parameters, "swap", 0.025)) {
    shape_ = {3, 2, true, 2 * Size(parameters, "trials", 100, 1, kMostTrials)};
  }

  Measures LifetimeMeasures() const override {
    const auto stay = [&](int outcome) { return Share(stays_[outcome], outcomes_[outcome]); };
    return {{"stay_rare_unpaid", stay(0)},
            {"stay_rare_paid", stay(1)},
            {"stay_common_unpaid", stay(2)},
            {"stay_common_paid", stay(3)}};
  }
  Measures StepInfo() const override {
    return {{"common", outcome_ / 2}, {"better_state", 1 + better_}};
  }

 private:
  void Begin() override {
    better_ = rng_.Below(2);
    state_ = 0;
    stays_ = outcomes_ = {};
  }
  Result Act(std::span<const float> action) override {
    if (state_ == 0) {
      const int before = std::exchange(choice_, static_cast<int>(action[0]));
      outcomes_[outcome_] += steps() > 0 ? 1 : 0;
      stays_[outcome_] += steps() > 0 && before == choice_ ? 1 : 0;
      outcome_ = rng_.Uniform() < common_ ? 2 : 0;
      state_ = 1 + (outcome_ == 2 ? choice_ : 1 - choice_);
      return {};
    }
    const int paid = rng_.Uniform() < (state_ == 1 + better_ ? pays_ : 1 - pays_) ? 1 : 0;
    outcome_ += paid;
    state_ = 0;
    Mark("trial");
    if (rng_.Uniform() < swap_) {
      better_ = 1 - better_;
      Mark("reversal");
    }
    return {1.0 * paid};
  }
  void Show(std::span<float> observation) override { observation[state_] = 1; }

  const double common_, pays_, swap_;
  int better_ = 0, state_ = 0, choice_ = 0;
  int outcome_ = 0;  // Of the last trial: 2 if its transition was common, and 1 more if it paid.
  std::array<int, 4> stays_ = {}, outcomes_ = {};
};

// Delayed match-to-sample (Blough 1959). A sample is shown, then nothing, and then a probe with a
// flag. Action 1 says that the probe is the sample, which it is in half of the trials.
class MatchToSample : public World {
 public:
  explicit MatchToSample(const Parameters& parameters)
      : items_(Size(parameters, "items", 4, 2, 1000)),
        length_(2 + Size(parameters, "delay", 3, 0, 100)) {
    shape_ = {items_ + 1, 2, true, length_ * Size(parameters, "trials", 20, 1, kMostTrials)};
  }

  Measures LifetimeMeasures() const override {
    return {{"share_right", Share(rights_, steps() / length_)}};
  }

 private:
  void Begin() override { rights_ = 0; }
  Result Act(std::span<const float> action) override {
    if ((steps() + 1) % length_ != 0) return {};
    Mark("trial");
    const int right = static_cast<int>(action[0]) == match_ ? 1 : 0;
    rights_ += right;
    return {1.0 * right};
  }
  void Show(std::span<float> observation) override {
    if (steps() % length_ == 0) observation[sample_ = rng_.Below(items_)] = 1;
    if ((steps() + 1) % length_ != 0) return;
    match_ = rng_.Below(2);
    observation[match_ == 1 ? sample_ : (sample_ + 1 + rng_.Below(items_ - 1)) % items_] = 1;
    observation[items_] = 1;
  }

  const int items_, length_;
  int sample_ = 0, match_ = 0, rights_ = 0;
};

const bool kTrialsRegistered = Register<LateReward>("late-reward") && Register<Harlow>("harlow") &&
                               Register<TwoStep>("two-step") &&
                               Register<MatchToSample>("match-to-sample");

}  // namespace
}  // namespace neuromod::worlds
