#ifndef CUES_H_
#define CUES_H_

#include <neuromod/task.h>

// Each cue has one right answer, which is drawn at birth. A right answer earns 1, and the reward
// arrives with the next cue. With `redraw`, the answers are drawn again halfway.
class Cues : public neuromod::Environment {
 public:
  explicit Cues(const neuromod::Parameters& parameters)
      : right_answers_(parameters.Integer("cues", 8)),
        answers_(static_cast<int>(parameters.Integer("answers", 4))),
        trials_(static_cast<int>(parameters.Integer("trials", 200))),
        redraw_(parameters.Flag("redraw", false)) {}

  Shape shape() const override {
    return {.observations = cues(), .actions = answers_, .discrete = true, .max_steps = trials_};
  }

  void NewLifetime(std::uint32_t seed) override {
    rng_ = neuromod::Rng(seed);
    asked_ = right_ = 0;
    DrawAnswers();
  }

  void NewEpisode(std::span<float> observation) override { ShowCue(observation); }

  Result Step(std::span<const float> action, std::span<float> observation) override {
    const bool right = static_cast<int>(action[0]) == right_answers_[cue_];
    right_ += right ? 1 : 0;
    if (++asked_ == trials_ / 2 && redraw_) {
      DrawAnswers();
      Mark("redraw");
    }
    ShowCue(observation);
    return {.reward = right ? 1.0 : 0.0, .done = asked_ % trials_ == 0};
  }

  Measures LifetimeMeasures() const override { return {{"share_right", 1.0 * right_ / asked_}}; }

 private:
  int cues() const { return static_cast<int>(right_answers_.size()); }

  void DrawAnswers() {
    for (int& answer : right_answers_) answer = rng_.Below(answers_);
  }

  void ShowCue(std::span<float> observation) {
    cue_ = rng_.Below(cues());
    observation[cue_] = 1;
  }

  std::vector<int> right_answers_;
  const int answers_, trials_;
  const bool redraw_;
  neuromod::Rng rng_;
  int cue_ = 0, asked_ = 0, right_ = 0;
};

#endif  // CUES_H_
