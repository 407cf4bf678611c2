#include "tests/bench/saturate_baseline.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <vector>

#include "common/numeric/random.h"

namespace neuromod::baseline {
namespace {

constexpr double kLambda = 10, kEps = 0.1, kDegree = std::numbers::pi / 180;

struct PlainLayer {
  PlainLayer(int inputs, int outputs, uint64_t seed)
      : random(seed),
        x(inputs),
        y(outputs),
        p(inputs * outputs),
        excitatory(p.size(), kLambda / 2),
        inhibitory(excitatory) {}

  double U(double amplitude) { return random.Uniform(-amplitude, amplitude); }

  void Activate() {
    for (size_t i = 0, k = 0; i < y.size(); ++i) {
      double sum = 0;
      for (size_t j = 0; j < x.size(); ++j, ++k) {
        p[k] = x[j] + U(kEps);
        sum += (excitatory[k] - inhibitory[k]) * p[k];
      }
      y[i] = std::tanh(sum) + U(kEps);
    }
  }

  void Learn(double eta) {
    for (size_t i = 0, k = 0; i < y.size(); ++i) {
      for (size_t j = 0; j < x.size(); ++j, ++k) {
        const double g = eta * y[i] * p[k];
        excitatory[k] = std::min(std::max(excitatory[k] + g + U(kEps), 0.0), kLambda);
        inhibitory[k] = std::min(std::max(inhibitory[k] - g + U(kEps), 0.0), kLambda);
      }
    }
  }

  Random random;
  std::vector<double> x, y, p, excitatory, inhibitory;
};

struct Object {
  double DistanceTo(double ax, double ay) const {
    return std::sqrt((ax - x) * (ax - x) + (ay - y) * (ay - y));
  }

  double x, y;
  int type;
  bool eaten = false;
};

double ToWall(double x, double y) { return std::min({x, 1 - x, y, 1 - y}); }

}  // namespace

double ArenaLife(uint64_t seed, int index) {
  constexpr int kSteps = 12000;
  constexpr double kSpeed = 0.01, kRange = 0.1;
  std::vector<Object> objects;
  for (int a = 0; a < 4; ++a) {
    for (int b = 0; b < 4; ++b) objects.push_back({0.2 + 0.2 * a, 0.2 + 0.2 * b, (a + b) % 2});
  }
  PlainLayer brain(6, 1, seed);
  double x = 0.5 + brain.U(0.4), y = 0.5 + brain.U(0.4), heading = brain.U(180 * kDegree);
  double score = 0;
  for (int step = 0; step < kSteps; ++step) {
    const int good = (1 + index + (step >= kSteps / 2)) % 2;
    for (const int side : {0, 1}) {
      const double offset = side == 0 ? 0.05 : -0.05;
      const double sx = x - offset * std::sin(heading), sy = y + offset * std::cos(heading);
      double nearest[3] = {1, 1, ToWall(sx, sy)};
      for (const Object& o : objects) {
        if (!o.eaten) nearest[o.type] = std::min(nearest[o.type], o.DistanceTo(sx, sy));
      }
      for (int s = 0; s < 3; ++s) {
        brain.x[2 * s + side] = std::clamp(1 - nearest[s] / kRange, 0.0, 1.0);
      }
    }
    brain.Activate();
    heading -= 18 * kDegree * std::clamp(brain.y[0], -1.0, 1.0);
    const double old_x = x, old_y = y, dx = std::cos(heading), dy = std::sin(heading);
    x += kSpeed * dx;
    y += kSpeed * dy;
    const double wall = ToWall(x, y);
    double eta = wall < kRange ? (wall - ToWall(old_x, old_y)) / (2 * kSpeed) : 0;
    for (Object& o : objects) {
      const double d = o.DistanceTo(x, y), worth = o.type == good ? 1 : -1;
      if (d >= kRange) o.eaten = false;
      if (d >= kRange || o.eaten) continue;
      eta -= worth * (d - o.DistanceTo(old_x, old_y)) / kSpeed;
      o.eaten = d <= 0.025;
      if (o.eaten) score += worth;
    }
    if (wall <= 0) {
      const double cross = wall == x ? -dy : wall == 1 - x ? dy : wall == y ? dx : -dx;
      x = std::clamp(x - 0.02 * dx, 0.0, 1.0);
      y = std::clamp(y - 0.02 * dy, 0.0, 1.0);
      heading += std::copysign(30 * kDegree, cross);
      score -= 0.1;
    }
    brain.Learn(eta);
  }
  return score * 1000 / kSteps;
}

double BanditLife(uint64_t seed, int problems, int outputs, int scans, bool stochastic) {
  constexpr int kBlocks = 4;
  PlainLayer brain(problems, outputs, seed);
  std::vector<int> targets(problems);
  double right = 0;
  for (int scan = 0; scan < kBlocks * scans; ++scan) {
    for (int j = 0; j < problems; ++j) {
      if (scan % scans == 0) targets[j] = brain.random.Below(1 << outputs);
      brain.x[j] = 1;
      brain.Activate();
      brain.x[j] = 0;
      int wrong = 0;
      for (int i = 0; i < outputs; ++i) wrong += (brain.y[i] > 0) != (targets[j] >> i & 1);
      if (stochastic) {
        brain.Learn((wrong == 0 ? 0.2 : -0.2) + brain.U(0.5));
      } else {
        brain.Learn(wrong == 0 ? 1 : -1.0 * wrong / outputs);
      }
      right += wrong == 0;
    }
  }
  return right / (kBlocks * scans * problems);
}

}  // namespace neuromod::baseline
