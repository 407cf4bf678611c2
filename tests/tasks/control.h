#ifndef NEUROMOD_TESTS_TASKS_CONTROL_H_
#define NEUROMOD_TESTS_TASKS_CONTROL_H_

// Control tasks. The first three have the equations, constants and step limits of Gymnasium's
// CartPole-v1, Acrobot-v1 and Pendulum-v1.

#include <neuromod/task.h>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace neuromod::suite {

inline constexpr double kPi = std::numbers::pi;

// A body with a few numbers of state, whose episode is cut short at the shape's step limit.
class Body : public Environment {
 public:
  explicit Body(Shape shape) : shape_(shape) {}

  Shape shape() const override { return shape_; }
  void NewLifetime(std::uint32_t seed) override { rng_ = Rng(seed); }
  void NewEpisode(std::span<float> observation) override {
    steps_ = 0;
    state_ = Start(rng_);
    Show(state_, observation);
  }
  Result Step(std::span<const float> action, std::span<float> observation) override {
    Result result = Move(action, state_);
    result.done |= ++steps_ == shape_.max_steps;
    Show(state_, observation);
    return result;
  }

 protected:
  using State = std::array<double, 4>;

  virtual State Start(Rng& rng) const = 0;
  virtual Result Move(std::span<const float> action, State& state) const = 0;
  virtual void Show(const State& state, std::span<float> observation) const {
    std::copy_n(state.begin(), observation.size(), observation.begin());
  }

  static State Within(double size, Rng& rng) {
    State state{};
    for (double& number : state) number = rng.Uniform(-size, size);
    return state;
  }
  static void Fill(std::span<float> observation, std::initializer_list<double> numbers) {
    std::ranges::copy(numbers, observation.begin());
  }

 private:
  const Shape shape_;
  Rng rng_;
  State state_{};
  int steps_ = 0;
};

class CartPole : public Body {
 public:
  explicit CartPole(const Parameters& /*parameters*/) : Body({4, 2, true, 500}) {}

 private:
  State Start(Rng& rng) const override { return Within(0.05, rng); }
  Result Move(std::span<const float> action, State& state) const override {
    const auto [x, speed, angle, spin] = state;
    const double sin = std::sin(angle), cos = std::cos(angle);
    const double push = ((action[0] == 1 ? 10 : -10) + 0.05 * spin * spin * sin) / 1.1;
    const double turn = (9.8 * sin - cos * push) / (0.5 * (4.0 / 3 - 0.1 * cos * cos / 1.1));
    state = {x + 0.02 * speed, speed + 0.02 * (push - 0.05 * turn * cos / 1.1), angle + 0.02 * spin,
             spin + 0.02 * turn};
    return {1, std::abs(state[0]) > 2.4 || std::abs(state[2]) > 12 * kPi / 180};
  }
};

class Acrobot : public Body {
 public:
  explicit Acrobot(const Parameters& /*parameters*/) : Body({6, 3, true, 500}) {}

 private:
  static State Slope(const State& state, double torque) {
    const auto [a, b, a_spin, b_spin] = state;
    const double d1 = 3.5 + std::cos(b), d2 = 1.25 + 0.5 * std::cos(b);
    const double phi2 = 4.9 * std::sin(a + b);
    const double phi1 = -(0.5 * b_spin + a_spin) * b_spin * std::sin(b) + 14.7 * std::sin(a) + phi2;
    const double b_turn = (torque + d2 / d1 * phi1 - 0.5 * a_spin * a_spin * std::sin(b) - phi2) /
                          (1.25 - d2 * d2 / d1);
    return {a_spin, b_spin, -(d2 * b_turn + phi1) / d1, b_turn};
  }
  static State Along(State state, const State& slope, double time) {
    for (int i = 0; i < 4; ++i) state[i] += time * slope[i];
    return state;
  }

  State Start(Rng& rng) const override { return Within(0.1, rng); }
  // One Runge-Kutta step of 0.2 s.
  Result Move(std::span<const float> action, State& state) const override {
    const double torque = action[0] - 1;
    const State k1 = Slope(state, torque), k2 = Slope(Along(state, k1, 0.1), torque),
                k3 = Slope(Along(state, k2, 0.1), torque),
                k4 = Slope(Along(state, k3, 0.2), torque);
    for (int i = 0; i < 4; ++i) state[i] += 0.2 / 6 * (k1[i] + 2 * k2[i] + 2 * k3[i] + k4[i]);
    state[2] = std::clamp(state[2], -4 * kPi, 4 * kPi);
    state[3] = std::clamp(state[3], -9 * kPi, 9 * kPi);
    const bool up = -std::cos(state[0]) - std::cos(state[0] + state[1]) > 1;
    return {up ? 0.0 : -1.0, up};
  }
  void Show(const State& state, std::span<float> observation) const override {
    Fill(observation, {std::cos(state[0]), std::sin(state[0]), std::cos(state[1]),
                       std::sin(state[1]), state[2], state[3]});
  }
};

// With `reversed`, the motor turns the other way in half of all episodes, and nothing shows it.
class Pendulum : public Body {
 public:
  explicit Pendulum(const Parameters& parameters)
      : Body({3, 1, false, 200}), reversed_(parameters.Flag("reversed", false)) {}

 private:
  State Start(Rng& rng) const override {
    return {rng.Uniform(-kPi, kPi), rng.Uniform(-1, 1), reversed_ && rng.Below(2) == 0 ? -1.0 : 1};
  }
  Result Move(std::span<const float> action, State& state) const override {
    auto& [angle, spin, motor, unused] = state;
    const double torque = 2 * motor * action[0], off = std::remainder(angle, 2 * kPi);
    const double cost = off * off + 0.1 * spin * spin + 0.001 * torque * torque;
    spin = std::clamp(spin + 0.05 * (15 * std::sin(angle) + 3 * torque), -8.0, 8.0);
    angle += 0.05 * spin;
    return {-cost};
  }
  void Show(const State& state, std::span<float> observation) const override {
    Fill(observation, {std::cos(state[0]), std::sin(state[0]), state[1]});
  }

  const bool reversed_;
};

// A car too weak to climb straight out of its valley. Every step costs 1.
class MountainCar : public Body {
 public:
  explicit MountainCar(const Parameters& /*parameters*/) : Body({2, 3, true, 200}) {}

 private:
  State Start(Rng& rng) const override { return {rng.Uniform(-0.6, -0.4)}; }
  Result Move(std::span<const float> action, State& state) const override {
    double &x = state[0], &speed = state[1];
    speed = std::clamp(speed + 0.001 * (action[0] - 1) - 0.0025 * std::cos(3 * x), -0.07, 0.07);
    x = std::max(x + speed, -1.2);
    if (x == -1.2) speed = 0;
    return {-1, x >= 0.5};
  }
};

// A puck on ice is to be pushed to the origin and held there. Each step costs its distance.
class Puck : public Body {
 public:
  explicit Puck(const Parameters& /*parameters*/) : Body({4, 2, false, 100}) {}

 private:
  State Start(Rng& rng) const override { return Within(1, rng); }
  Result Move(std::span<const float> action, State& state) const override {
    for (int i = 0; i < 2; ++i) state[i] += 0.1 * (state[2 + i] += 0.1 * action[i]);
    return {-std::hypot(state[0], state[1])};
  }
};

}  // namespace neuromod::suite

#endif  // NEUROMOD_TESTS_TASKS_CONTROL_H_
