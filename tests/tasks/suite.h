#ifndef NEUROMOD_TESTS_TASKS_SUITE_H_
#define NEUROMOD_TESTS_TASKS_SUITE_H_

#include <chrono>
#include <thread>

#include "docs/examples/bandit/bandit.h"
#include "docs/examples/cues/cues.h"
#include "tests/tasks/control.h"
#include "tests/tasks/learning.h"
#include "tests/tasks/sphere.h"

namespace neuromod::suite {

// The task that the parameter `world` names, in other units: each observation and each reward is
// multiplied by a scale, and then a shift is added. Each lifetime begins with `nap` seconds of
// sleep.
class Suite : public Environment {
 public:
  explicit Suite(const Parameters& parameters)
      : world_(Make(parameters.Text("world", "cues"), parameters)),
        observation_scale_(parameters.Real("observation_scale", 1)),
        observation_shift_(parameters.Real("observation_shift", 0)),
        reward_scale_(parameters.Real("reward_scale", 1)),
        reward_shift_(parameters.Real("reward_shift", 0)),
        nap_(parameters.Real("nap", 0)) {}

  Shape shape() const override { return world_->shape(); }
  void NewLifetime(std::uint32_t seed) override {
    std::this_thread::sleep_for(nap_);
    world_->NewLifetime(seed);
  }
  void NewEpisode(std::span<float> observation) override {
    world_->NewEpisode(observation);
    Convert(observation);
  }
  Result Step(std::span<const float> action, std::span<float> observation) override {
    const Result result = world_->Step(action, observation);
    Convert(observation);
    return {result.reward * reward_scale_ + reward_shift_, result.done};
  }
  Measures LifetimeMeasures() const override { return world_->LifetimeMeasures(); }

 private:
  static std::unique_ptr<Environment> Make(const std::string& world, const Parameters& parameters) {
    if (world == "bandit") return std::make_unique<Bandit>(parameters);
    if (world == "cues") return std::make_unique<Cues>(parameters);
    if (world == "noisy_arms") return std::make_unique<NoisyArms>(parameters);
    if (world == "plane") return std::make_unique<Plane>(parameters);
    if (world == "dials") return std::make_unique<Dials>(parameters);
    if (world == "cart_pole") return std::make_unique<CartPole>(parameters);
    if (world == "acrobot") return std::make_unique<Acrobot>(parameters);
    if (world == "pendulum") return std::make_unique<Pendulum>(parameters);
    if (world == "mountain_car") return std::make_unique<MountainCar>(parameters);
    if (world == "sphere") return std::make_unique<Sphere>();
    if (world == "puck") return std::make_unique<Puck>(parameters);
    throw std::invalid_argument("there is no world " + world);
  }

  void Convert(std::span<float> observation) const {
    for (float& number : observation) {
      number = static_cast<float>(number * observation_scale_ + observation_shift_);
    }
  }

  const std::unique_ptr<Environment> world_;
  const double observation_scale_, observation_shift_, reward_scale_, reward_shift_;
  const std::chrono::duration<double> nap_;
};

}  // namespace neuromod::suite

#endif  // NEUROMOD_TESTS_TASKS_SUITE_H_
