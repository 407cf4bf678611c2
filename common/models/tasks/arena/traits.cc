#include "common/spec/effect.h"

namespace neuromod {
namespace {

const bool kIdleRulesRegistered = RegisterIdleRules({
    {"task.arena.", "orbit_*", "task.arena.moving_objects", "false"},
});

}  // namespace
}  // namespace neuromod
