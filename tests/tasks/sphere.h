#ifndef NEUROMOD_TESTS_TASKS_SPHERE_H_
#define NEUROMOD_TESTS_TASKS_SPHERE_H_

#include <neuromod/task.h>

#include <cmath>

namespace neuromod::suite {

// The sphere with a linear projection, of Fontaine and Nikolaidis (2023), as pyribs sets it up.
// A lifetime is one action, which is a point divided by 1024. The score goes from 0 at the corner
// of -5.12 to 100 at 2.048. Each measure sums half of the coordinates, with any past 5.12 folded
// in.
class Sphere : public Environment {
 public:
  Shape shape() const override { return {0, kSize, false, 1}; }
  void NewLifetime(std::uint32_t /*seed*/) override {}
  void NewEpisode(std::span<float> /*observation*/) override {}
  Result Step(std::span<const float> action, std::span<float> /*observation*/) override {
    double squares = 0;
    halves_ = {};
    for (int k = 0; k < kSize; ++k) {
      const double x = 1024.0 * action[k];
      squares += (x - kBest) * (x - kBest);
      halves_[2 * k / kSize] += std::abs(x) <= kEdge ? x : kEdge / x;
    }
    return {100 * (1 - squares / (kSize * (kEdge + kBest) * (kEdge + kBest))), true};
  }
  Measures LifetimeMeasures() const override { return {{"a", halves_[0]}, {"b", halves_[1]}}; }

 private:
  static constexpr int kSize = 100;
  static constexpr double kEdge = 5.12, kBest = 2.048;
  std::array<double, 2> halves_ = {};
};

}  // namespace neuromod::suite

#endif  // NEUROMOD_TESTS_TASKS_SPHERE_H_
