#ifndef NEUROMOD_TESTS_TASKS_LEARNING_H_
#define NEUROMOD_TESTS_TASKS_LEARNING_H_

// Tasks that can only be solved by learning, beside the examples' bandit and cues. Each has one
// episode of 200 trials.

#include <neuromod/task.h>

#include <cmath>

namespace neuromod::suite {

// A task whose secret is some numbers from -1 to 1, drawn at birth.
class Secret : public Environment {
 public:
  Secret(Shape shape, int numbers) : shape_(shape), secret_(numbers) { shape_.max_steps = 200; }

  Shape shape() const override { return shape_; }
  void NewLifetime(std::uint32_t seed) override {
    rng_ = Rng(seed);
    for (double& number : secret_) number = rng_.Uniform(-1, 1);
  }
  void NewEpisode(std::span<float> observation) override {
    trials_ = 0;
    Show(observation);
  }
  Result Step(std::span<const float> action, std::span<float> observation) override {
    const double reward = Reward(action, secret_, seen_, rng_);
    Show(observation);
    return {reward, ++trials_ == shape_.max_steps};
  }

 protected:
  using Numbers = std::vector<double>;
  virtual double Reward(std::span<const float> action, const Numbers& secret, const Numbers& seen,
                        Rng& rng) const = 0;

 private:
  void Show(std::span<float> observation) {
    seen_.clear();
    for (float& number : observation) number = seen_.emplace_back(rng_.Uniform(-1, 1));
  }

  Shape shape_;
  Numbers secret_, seen_;
  Rng rng_;
  int trials_ = 0;
};

// Each of 5 arms pays its secret, with noise as large as the arms' spread.
class NoisyArms : public Secret {
 public:
  explicit NoisyArms(const Parameters& /*parameters*/) : Secret({0, 5, true}, 5) {}

 private:
  double Reward(std::span<const float> action, const Numbers& secret, const Numbers& /*seen*/,
                Rng& rng) const override {
    return secret[static_cast<int>(action[0])] + rng.Uniform(-1, 1);
  }
};

// On which side of a secret plane does a point of 4 numbers lie? A right answer earns 1.
class Plane : public Secret {
 public:
  explicit Plane(const Parameters& /*parameters*/) : Secret({4, 2, true}, 4) {}

 private:
  double Reward(std::span<const float> action, const Numbers& secret, const Numbers& seen,
                Rng& /*rng*/) const override {
    double side = 0;
    for (int i = 0; i < 4; ++i) side += secret[i] * seen[i];
    return (side > 0) == (action[0] == 1) ? 1 : 0;
  }
};

// Two dials have secret best settings. Each trial costs the distance from them.
class Dials : public Secret {
 public:
  explicit Dials(const Parameters& /*parameters*/) : Secret({0, 2, false}, 2) {}

 private:
  double Reward(std::span<const float> action, const Numbers& secret, const Numbers& /*seen*/,
                Rng& /*rng*/) const override {
    return -std::hypot(action[0] - 0.8 * secret[0], action[1] - 0.8 * secret[1]);
  }
};

}  // namespace neuromod::suite

#endif  // NEUROMOD_TESTS_TASKS_LEARNING_H_
