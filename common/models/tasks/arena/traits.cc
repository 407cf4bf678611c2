#include "common/spec/effect.h"

namespace neuromod {
namespace {

const bool kArenaIdleRules = RegisterIdleRules({
    {"task.arena.", "orbit_*", "task.arena.moving_objects", "false"},
});

}  // namespace
}  // namespace neuromod
