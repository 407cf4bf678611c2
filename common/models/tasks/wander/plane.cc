#include "common/models/tasks/wander/plane.h"

#include <array>
#include <cmath>
#include <numbers>

#include "common/numeric/exact.h"

namespace neuromod::dn {
namespace {

using exact::kPi;

constexpr double kSlant = std::numbers::sqrt2 / 2;
constexpr std::array<double, kWanderActions> kEast = {0,  1,       kSlant, 0,     -kSlant,
                                                      -1, -kSlant, 0,      kSlant};
constexpr std::array<double, kWanderActions> kNorth = {0, 0,       kSlant, 1,      kSlant,
                                                       0, -kSlant, -1,     -kSlant};

Eigen::Vector2d Direction(const Eigen::Vector2d& offset, double length) {
  return length > 0 ? Eigen::Vector2d(offset / length) : Eigen::Vector2d::UnitX();
}

}  // namespace

Feelings Feel(const Distances& now, const Thresholds& thresholds) {
  return {.lonely = now.to_friend > thresholds.lonely,
          .afraid = now.to_foe < thresholds.fear,
          .sweet = now.to_friend < thresholds.fear};
}

Feelings BlameMove(Feelings feelings, const Distances& before, const Distances& after) {
  const bool neared_friend = after.to_friend < before.to_friend;
  const bool fled_foe = after.to_foe > before.to_foe;
  return {.lonely = feelings.lonely && !neared_friend,
          .afraid = feelings.afraid && !fled_foe,
          .sweet = feelings.sweet && neared_friend};
}

Plane::Plane(const v1::Wander& spec, uint64_t seed)
    : spec_(spec),
      wall_(spec.size() / 2),
      random_(seed),
      friend_{{spec.start_distance(), 0}, random_.Uniform(-kPi, kPi)},
      foe_{{0, spec.start_distance()}, random_.Uniform(-kPi, kPi)} {}

Eigen::Matrix<float, 1, kWanderInputs> Plane::View() const {
  const auto [to_friend, to_foe] = distances();
  const double sum = to_friend + to_foe;
  Eigen::Matrix<double, kWanderInputs, 1> view;
  view.head<2>() = Direction(self_ - friend_.place, to_friend);
  view.segment<2>(2) = Direction(self_ - foe_.place, to_foe);
  view[4] = sum > 0 ? to_friend / sum : 0.5;
  view[5] = sum > 0 ? to_foe / sum : 0.5;
  return view.transpose().cast<float>();
}

Distances Plane::distances() const {
  return {(self_ - friend_.place).norm(), (self_ - foe_.place).norm()};
}

bool Plane::AtWall() const { return self_.cwiseAbs().maxCoeff() >= wall_; }

void Plane::MoveSelf(int action) {
  self_ += spec_.speed() * Eigen::Vector2d(kEast[action], kNorth[action]);
  self_ = self_.cwiseMax(-wall_).cwiseMin(wall_);
}

void Plane::MoveOthers() {
  Roam(friend_);
  Roam(foe_);
}

void Plane::Roam(Ant& ant) {
  ant.heading += random_.Uniform(-spec_.others_turn(), spec_.others_turn());
  ant.place +=
      spec_.others_speed() * Eigen::Vector2d(exact::Cos(ant.heading), exact::Sin(ant.heading));
  for (const int axis : {0, 1}) {
    double& place = ant.place[axis];
    if (std::abs(place) <= wall_) continue;
    place = std::copysign(2 * wall_, place) - place;
    ant.heading = (axis == 0 ? kPi : 0) - ant.heading;
  }
}

}  // namespace neuromod::dn
