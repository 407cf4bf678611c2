#ifndef BANDIT_H_
#define BANDIT_H_

#include <neuromod/task.h>

#include <algorithm>

// Each arm pays 1 with a chance that is drawn at birth. There is nothing to see.
class Bandit : public neuromod::Environment {
 public:
  explicit Bandit(const neuromod::Parameters& parameters)
      : chances_(parameters.Integer("arms", 10)),
        pulls_(static_cast<int>(parameters.Integer("pulls", 200))) {}

  Shape shape() const override {
    return {.actions = static_cast<int>(chances_.size()), .discrete = true, .max_steps = pulls_};
  }

  void NewLifetime(std::uint32_t seed) override {
    rng_ = neuromod::Rng(seed);
    for (double& chance : chances_) chance = rng_.Uniform();
    best_ = *std::ranges::max_element(chances_);
    regret_ = 0;
  }

  void NewEpisode(std::span<float> /*observation*/) override { pulled_ = 0; }

  Result Step(std::span<const float> action, std::span<float> /*observation*/) override {
    const double chance = chances_[static_cast<int>(action[0])];
    regret_ += best_ - chance;
    return {.reward = rng_.Uniform() < chance ? 1.0 : 0.0, .done = ++pulled_ == pulls_};
  }

  Measures LifetimeMeasures() const override { return {{"regret", regret_}}; }

 private:
  std::vector<double> chances_;
  const int pulls_;
  neuromod::Rng rng_;
  double best_ = 0, regret_ = 0;
  int pulled_ = 0;
};

#endif  // BANDIT_H_
