// Tasks on which to discover a learning rule.

#include <numeric>

#include "worker/worlds/world.h"

namespace neuromod::worlds {
namespace {

using Vector = std::vector<double>;

double Dot(const auto& a, const auto& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

// Each lifetime has a hidden direction of length 1, and shows random vectors.
class Stream : public World {
 protected:
  explicit Stream(const Parameters& parameters)
      : direction_(Size(parameters, "inputs", 5, 2, 128)), x_(direction_.size()) {
    shape_.max_steps = Size(parameters, "steps", 400, 1, 1'000'000);
  }

  // Nearly normal, with a variance of 1.
  void Draw(Vector& vector) {
    for (double& x : vector) x = rng_.Uniform(-1, 1) + rng_.Uniform(-1, 1) + rng_.Uniform(-1, 1);
  }
  void Begin() override {
    Draw(direction_);
    const double length = std::sqrt(Dot(direction_, direction_));
    for (double& x : direction_) x /= length;
  }

  Vector direction_, x_;
};

// The data vary twice as far along the direction as across it. The action is half of a vector of
// weights, which earns its cosine with the direction, less its length's distance from 1.
class PrincipalComponent : public Stream {
 public:
  explicit PrincipalComponent(const Parameters& parameters) : Stream(parameters) {
    shape_.observations = shape_.actions = static_cast<int>(x_.size());
  }

  Measures LifetimeMeasures() const override { return {{"cosine", cosine_}, {"length", length_}}; }

 private:
  Result Act(std::span<const float> action) override {
    length_ = 2 * std::sqrt(Dot(action, action));
    cosine_ = length_ > 0 ? 2 * std::abs(Dot(action, direction_)) / length_ : 0;
    return {(cosine_ - std::abs(length_ - 1)) / shape_.max_steps};
  }
  void Show(std::span<float> observation) override {
    Draw(x_);
    const double along = Dot(x_, direction_);
    for (size_t j = 0; j < x_.size(); ++j)
      observation[j] = static_cast<float>((x_[j] + along * direction_[j]) / 2);
  }

  double cosine_ = 0, length_ = 0;
};

// The target is the vector's part along the direction. The action is a quarter of a guess at it,
// and costs its squared error. The last observation is the target of the step before.
class LinearTeacher : public Stream {
 public:
  explicit LinearTeacher(const Parameters& parameters) : Stream(parameters) {
    shape_.observations = static_cast<int>(x_.size()) + 1;
    shape_.actions = 1;
  }

  Measures LifetimeMeasures() const override { return {{"last_error", std::abs(error_)}}; }

 private:
  Result Act(std::span<const float> action) override {
    error_ = 4 * action[0] - Dot(x_, direction_);
    return {-error_ * error_ / shape_.max_steps};
  }
  void Show(std::span<float> observation) override {
    observation.back() = steps() > 0 ? static_cast<float>(Dot(x_, direction_)) : 0;
    Draw(x_);
    std::ranges::copy(x_, observation.begin());
  }

  double error_ = 0;
};

// Each lifetime is one of the bandit, the cues and the late reward, with 4 actions. Rewards are as
// those tasks give them, and so is the score.
class Mixture : public Environment {
 public:
  explicit Mixture(const Parameters& /*parameters*/) {
    const auto add = [&](const char* world, const char* actions) {
      worlds_.push_back(Worlds().at(world)(Parameters({{actions, {"integer", "4"}}})));
    };
    add("bandit", "arms");
    add("cues", "answers");
    add("late-reward", "answers");
  }

  Shape shape() const override { return {8, 4, true}; }
  void NewLifetime(std::uint32_t seed) override { worlds_[now_ = seed % 3]->NewLifetime(seed); }
  void NewEpisode(std::span<float> observation) override { worlds_[now_]->NewEpisode(observation); }
  Result Step(std::span<const float> action, std::span<float> observation) override {
    return worlds_[now_]->Step(action, observation);
  }
  Measures StepInfo() const override { return {{"task", now_}}; }

 private:
  std::vector<std::unique_ptr<Environment>> worlds_;
  size_t now_ = 0;
};

const bool kRulesRegistered = Register<PrincipalComponent>("principal-component") &&
                              Register<LinearTeacher>("linear-teacher") &&
                              Register<Mixture>("mixture");

}  // namespace
}  // namespace neuromod::worlds
