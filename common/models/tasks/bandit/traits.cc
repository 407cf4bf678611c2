#include "common/spec/effect.h"

namespace neuromod {
namespace {

const bool kBanditIdleRules = RegisterIdleRules({
    {"task.bandit.", "stochastic_*", "task.bandit.stochastic", "false"},
});

}  // namespace
}  // namespace neuromod
