#include "tests/bench/bee_baseline.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <random>
#include <vector>

namespace neuromod::test {
namespace {

constexpr int kField = 60, kRays = 16, kSenses = 9;
constexpr float kHalfTurn = std::numbers::pi_v<float>;
enum Shade { kGrey, kBlue, kYellow };
using Shares = std::array<float, 3>;

class BaselineBee {
 public:
  BaselineBee(const Network& network, uint32_t seed)
      : network_(network),
        weights_(network.weights),
        values_(kSenses + network.neurons()),
        outputs_(network.neurons()),
        random_(seed) {
    for (auto& row : field_) {
      for (auto& flower : row) flower = random_() % 2 ? kBlue : kYellow;
    }
    for (int k = 0; k < kRays; ++k) {
      const float radius = std::tan(kHalfTurn / 36) * std::sqrt((k + 0.5F) / kRays);
      ray_right_[k] = radius * std::cos(2.39996F * k);
      ray_up_[k] = radius * std::sin(2.39996F * k);
    }
  }

  BeeLifetime Live() {
    // For each scenario: the worse flower's nectar and chance, then the better one's.
    constexpr float kPay[3][2][2] = {
        {{0.3F, 1}, {0.8F, 1}}, {{1, 0.2F}, {0.7F, 1}}, {{0.8F, 0.75F}, {1.6F, 0.75F}}};
    std::uniform_int_distribution<int> jitter(-15, 15);
    bool blue_is_better = Uniform() < 0.5F;
    for (int phase = 0, flight = 0; phase < 6; ++phase) {
      const int end = 50 * (phase + 1) + (phase < 5 ? jitter(random_) : 0);
      for (; flight < end; ++flight) {
        if (!Fly()) continue;
        const Shade shade = Ground(x_, y_);
        const float* pay = kPay[phase / 2][(shade == kBlue) == blue_is_better];
        const float nectar = shade != kGrey && Uniform() < pay[1] ? pay[0] : 0;
        Shares view = {};
        view[shade] = 1;
        Think(view, nectar, 1);
        result_.nectar += nectar;
      }
      if (phase % 2 == 0 || Uniform() < 0.5F) blue_is_better = !blue_is_better;
    }
    return result_;
  }

 private:
  float Uniform() { return std::uniform_real_distribution<float>()(random_); }

  Shade Ground(float x, float y) const {
    if (!(x >= 0 && x < kField && y >= 0 && y < kField)) return kGrey;
    return field_[static_cast<int>(x)][static_cast<int>(y)];
  }

  void Turn() {
    const float azimuth = 2 * kHalfTurn * Uniform(), dive = kHalfTurn / 2 * Uniform();
    const float east = std::cos(azimuth), north = std::sin(azimuth);
    const float level = std::cos(dive), steep = std::sin(dive);
    ahead_ = {level * east, level * north, -steep};
    right_ = {-north, east, 0};
    up_ = {steep * east, steep * north, level};
  }

  Shares See() const {
    std::array<int, 3> hits = {};
    for (int k = 0; k < kRays; ++k) {
      std::array<float, 3> ray;
      for (int i = 0; i < 3; ++i)
        ray[i] = ahead_[i] + ray_right_[k] * right_[i] + ray_up_[k] * up_[i];
      const float reach = -z_ / ray[2];
      ++hits[ray[2] < 0 ? Ground(x_ + reach * ray[0], y_ + reach * ray[1]) : kGrey];
    }
    return {hits[0] * (1.0F / kRays), hits[1] * (1.0F / kRays), hits[2] * (1.0F / kRays)};
  }

  bool Fly() {
    x_ = kField * Uniform();
    y_ = kField * Uniform();
    z_ = 8 + Uniform();
    Turn();
    const auto m = static_cast<float>(network_.parameters[0]);
    const auto b = static_cast<float>(network_.parameters[1]);
    for (int step = 0; step < 200; ++step) {
      const Shares view = See();
      if (step == 0) std::copy(view.begin(), view.end(), values_.begin());
      const float sum = Think(view, 0, 0);
      if (Uniform() < 1 / (1 + std::exp(3 * m * sum + b))) Turn();
      const bool lands = z_ + 0.5F * ahead_[2] <= 0;
      const float distance = lands ? -z_ / ahead_[2] : 0.5F;
      x_ += distance * ahead_[0];
      y_ += distance * ahead_[1];
      z_ += distance * ahead_[2];
      if (lands) return true;
    }
    return false;
  }

  // Returns the output neuron's sum.
  float Think(const Shares& view, float reward, float landing) {
    ++result_.steps;
    const int neurons = network_.neurons(), sources = kSenses + neurons;
    for (int i = 0; i < 3; ++i) {
      values_[3 + i] = view[i] - values_[i];
      values_[i] = view[i];
    }
    values_[6] = reward;
    values_[7] = landing;
    values_[8] = 1;
    for (int i = 0; i < neurons; ++i)
      values_[kSenses + i] = network_.modulatory(i) ? 0 : outputs_[i];
    float first_sum = 0;
    for (int i = 0; i < neurons; ++i) {
      float sum = 0;
      for (int j = 0; j < sources; ++j) sum += weights_(i, j) * values_[j];
      outputs_[i] =
          network_.modulatory(i) ? 1 / (1 + std::exp(-3 * (sum - 1))) : std::tanh(1.5F * sum);
      if (i == 0) first_sum = sum;
    }
    const Rule rule = network_.rule;
    for (int i = 0; i < neurons; ++i) {
      if (network_.modulatory(i)) continue;
      float modulation = 0;
      for (int j = 0; j < neurons; ++j) {
        if (network_.modulatory(j) && network_.weights(i, kSenses + j) != 0)
          modulation += outputs_[j];
      }
      const float post = outputs_[i];
      for (int j = 0; j < sources; ++j) {
        if (network_.weights(i, j) == 0) continue;
        const float term =
            rule.a * values_[j] * post + rule.b * values_[j] + rule.c * post + rule.d;
        weights_(i, j) = std::clamp(weights_(i, j) + modulation * rule.eta * term, -30.0F, 30.0F);
      }
    }
    return first_sum;
  }

  const Network& network_;
  Network::Weights weights_;
  std::vector<float> values_, outputs_;
  std::mt19937 random_;
  Shade field_[kField][kField];
  std::array<float, kRays> ray_right_, ray_up_;
  float x_ = 0, y_ = 0, z_ = 0;
  std::array<float, 3> ahead_, right_, up_;
  BeeLifetime result_;
};

}  // namespace

BeeLifetime LiveBaselineBee(const Network& network, uint32_t seed) {
  return BaselineBee(network, seed).Live();
}

}  // namespace neuromod::test
