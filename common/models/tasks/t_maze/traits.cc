#include "common/spec/effect.h"
#include "common/traits/task.h"

namespace neuromod {
namespace {

class MazeTraits : public TaskTraits {
 public:
  std::optional<LifetimeLength> Length(const v1::Spec& spec) const override {
    return LifetimeLength{"task.t_maze.trials", "trial", spec.task().t_maze().trials()};
  }
};

const bool kMazeTraitsRegistered = RegisterTaskTraits("t_maze", std::make_unique<MazeTraits>());

const bool kTMazeIdleRules = RegisterIdleRules({
    {"task.t_maze.", "wrong_return_penalty", "task.t_maze.homing", "false"},
});

}  // namespace
}  // namespace neuromod
