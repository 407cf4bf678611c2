#ifndef NEUROMOD_TESTS_TASKS_CONTROL_H_
#define NEUROMOD_TESTS_TASKS_CONTROL_H_

// Control tasks. The first two have the equations, constants and step limits of Gymnasium's
// CartPole-v1 and Acrobot-v1.

#include <neuromod/task.h>

#include <algorithm>
#include <cmath>

#include "worker/worlds/control.h"

namespace neuromod::suite {

using worlds::Body;
using worlds::kPi;
using worlds::Pendulum;

class CartPole : public worlds::Pole {
 public:
  explicit CartPole(const Parameters& /*parameters*/)
      : Pole(Parameters({{"blind", {"flag", "false"}}, {"steps", {"integer", "500"}}})) {}

 private:
  Result Move(std::span<const float> action, State& state) const override {
    return {1, Pole::Move(action, state).done};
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
