#include "common/spec/effect.h"

namespace neuromod {
namespace {

const bool kIdleRulesRegistered = RegisterIdleRules({
    {"task.t_maze.", "wrong_return_penalty", "task.t_maze.homing", "false"},
});

}  // namespace
}  // namespace neuromod
