#include "common/spec/effect.h"

namespace neuromod {
namespace {

const bool kPathwayIdleRules = RegisterIdleRules({
    {"task.pathway.", "membrane_steps spike_chance silent_output read_steps",
     "task.pathway.spiking", "false"},
    {"parameters.", "eps_in* eps_out*", "task.pathway.spiking", "true"},
});

}  // namespace
}  // namespace neuromod
