#ifndef NEUROMOD_COMMON_MODELS_TASKS_WANDER_PLANE_H_
#define NEUROMOD_COMMON_MODELS_TASKS_WANDER_PLANE_H_

// Wandering (Weng et al., Neural Networks 41:225-239, 2013, section 4.2). The agent shares a square
// plane with a friend and a foe, which roam like ants. At each step it senses their directions and
// relative distances, and stays or moves in one of eight directions. It feels pain when the friend
// is far (lonely) or the foe near (afraid), and sweet when the friend is near. The score is the
// mean of (2 - lonely - afraid + sweet) / 3. proto/tasks/wander.proto has the keys.

#include <Eigen/Core>

#include "common/numeric/random.h"
#include "proto/tasks/wander.pb.h"

namespace neuromod::dn {

inline constexpr int kWanderInputs = 6;
inline constexpr int kWanderActions = 9;  // Stay, then east and on anticlockwise.

struct Distances {
  double to_friend, to_foe;
};

struct Thresholds {
  double lonely, fear;
};

struct Feelings {
  bool lonely = false, afraid = false, sweet = false;

  float pain() const { return (lonely ? 0.5F : 0) + (afraid ? 0.5F : 0); }
  // (2 - lonely - afraid + sweet) / 3.
  double comfort() const { return (2 - 2.0 * pain() + (sweet ? 1 : 0)) / 3; }
};

// What the paper's agent feels: the thresholds alone.
Feelings Feel(const Distances& now, const Thresholds& thresholds);

// Drops a pain that the agent's own move relieved, and sweet unless that move neared the friend.
Feelings BlameMove(Feelings feelings, const Distances& before, const Distances& after);

class Plane {
 public:
  // `spec` must outlive the plane.
  Plane(const v1::Wander& spec, uint64_t seed);

  // The cosine and sine of the angle from the friend, the same from the foe, and each distance as a
  // share of their sum.
  Eigen::Matrix<float, 1, kWanderInputs> View() const;
  Distances distances() const;
  bool AtWall() const;

  void MoveSelf(int action);
  void MoveOthers();

  const Eigen::Vector2d& self() const { return self_; }
  const Eigen::Vector2d& the_friend() const { return friend_.place; }
  const Eigen::Vector2d& foe() const { return foe_.place; }

 private:
  struct Ant {
    Eigen::Vector2d place;
    double heading;  // Radians.
  };

  void Roam(Ant& ant);

  const v1::Wander& spec_;
  const double wall_;  // Its distance from the centre.
  Random random_;
  Eigen::Vector2d self_ = Eigen::Vector2d::Zero();
  Ant friend_, foe_;
};

}  // namespace neuromod::dn

#endif  // NEUROMOD_COMMON_MODELS_TASKS_WANDER_PLANE_H_
