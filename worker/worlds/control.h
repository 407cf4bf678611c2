#ifndef NEUROMOD_WORKER_WORLDS_CONTROL_H_
#define NEUROMOD_WORKER_WORLDS_CONTROL_H_

// Bodies to be steered, with the equations and constants of Gymnasium's CartPole-v1 and
// Pendulum-v1.

#include <neuromod/task.h>

#include <algorithm>
#include <cmath>

#include "common/numeric/exact.h"

namespace neuromod::worlds {

using exact::kPi;

// A body with a few numbers of state, whose episode is cut short at the shape's step limit.
// Each observation is off by up to `noise`.
class Body : public Environment {
 public:
  explicit Body(Shape shape, double noise = 0) : shape_(shape), noise_(noise) {}

  Shape shape() const override { return shape_; }
  void NewLifetime(std::uint32_t seed) override { rng_ = Rng(seed); }
  void NewEpisode(std::span<float> observation) override {
    steps_ = 0;
    state_ = Start(rng_);
    Sense(observation);
  }
  Result Step(std::span<const float> action, std::span<float> observation) override {
    Result result = Move(action, state_);
    result.done |= ++steps_ == shape_.max_steps;
    Sense(observation);
    return result;
  }

 protected:
  using State = std::array<double, 4>;

  virtual State Start(Rng& rng) const = 0;
  virtual Result Move(std::span<const float> action, State& state) const = 0;
  virtual void Show(const State& state, std::span<float> observation) const {
    std::copy_n(state.begin(), observation.size(), observation.begin());
  }

  const State& state() const { return state_; }
  int steps() const { return steps_; }

  static State Within(double size, Rng& rng) {
    State state{};
    for (double& number : state) number = rng.Uniform(-size, size);
    return state;
  }
  static void Fill(std::span<float> observation, std::initializer_list<double> numbers) {
    std::ranges::copy(numbers, observation.begin());
  }

 private:
  void Sense(std::span<float> observation) {
    Show(state_, observation);
    for (float& number : observation) {
      if (noise_ > 0) number += static_cast<float>(rng_.Uniform(-noise_, noise_));
    }
  }

  const Shape shape_;
  const double noise_;
  Rng rng_;
  State state_{};
  int steps_ = 0;
};

// Push a cart left or right to keep a pole upright. A whole episode pays 1.
class Pole : public Body {
 public:
  explicit Pole(const Parameters& parameters)
      : Body({parameters.Flag("blind", true) ? 2 : 4, 2, true,
              static_cast<int>(parameters.Integer("steps", 200))},
             parameters.Real("noise", 0)) {}

  Measures LifetimeMeasures() const override { return {{"last_position", state()[0]}}; }

 protected:
  State Start(Rng& rng) const override { return Within(0.05, rng); }
  Result Move(std::span<const float> action, State& state) const override {
    const auto [x, speed, angle, spin] = state;
    const double sin = exact::Sin(angle), cos = exact::Cos(angle);
    const double push = ((action[0] == 1 ? 10 : -10) + 0.05 * spin * spin * sin) / 1.1;
    const double turn = (9.8 * sin - cos * push) / (0.5 * (4.0 / 3 - 0.1 * cos * cos / 1.1));
    state = {x + 0.02 * speed, speed + 0.02 * (push - 0.05 * turn * cos / 1.1), angle + 0.02 * spin,
             spin + 0.02 * turn};
    return {1.0 / shape().max_steps,
            std::abs(state[0]) > 2.4 || std::abs(state[2]) > 12 * kPi / 180};
  }
  void Show(const State& state, std::span<float> observation) const override {
    observation.size() == 2 ? Fill(observation, {state[0], state[2]})
                            : Body::Show(state, observation);
  }
};

// Swing a pendulum up and hold it there. With `reversed`, the motor turns the other way in half of
// all episodes, and nothing shows it.
class Pendulum : public Body {
 public:
  explicit Pendulum(const Parameters& parameters)
      : Body({parameters.Flag("blind", false) ? 2 : 3, 1, false,
              static_cast<int>(parameters.Integer("steps", 200))},
             parameters.Real("noise", 0)),
        reversed_(parameters.Flag("reversed", false)) {}

  Measures LifetimeMeasures() const override {
    return {{"last_height", exact::Cos(state()[0])}, {"share_upright", state()[3] / steps()}};
  }
  Measures StepInfo() const override { return {{"spin", state()[1]}, {"motor", state()[2]}}; }

 private:
  State Start(Rng& rng) const override {
    return {rng.Uniform(-kPi, kPi), rng.Uniform(-1, 1), reversed_ && rng.Below(2) == 0 ? -1.0 : 1};
  }
  Result Move(std::span<const float> action, State& state) const override {
    auto& [angle, spin, motor, upright] = state;
    const double torque = 2 * motor * action[0];
    const double cost = angle * angle + 0.1 * spin * spin + 0.001 * torque * torque;
    spin = std::clamp(spin + 0.05 * (15 * exact::Sin(angle) + 3 * torque), -8.0, 8.0);
    angle += 0.05 * spin;
    if (std::abs(angle) > kPi) angle -= std::copysign(2 * kPi, angle);
    upright += std::abs(angle) < 0.2 ? 1 : 0;
    return {-cost};
  }
  void Show(const State& state, std::span<float> observation) const override {
    Fill(observation, {exact::Cos(state[0]), exact::Sin(state[0])});
    if (observation.size() > 2) observation[2] = static_cast<float>(state[1]);
  }

  const bool reversed_;
};

}  // namespace neuromod::worlds

#endif  // NEUROMOD_WORKER_WORLDS_CONTROL_H_
