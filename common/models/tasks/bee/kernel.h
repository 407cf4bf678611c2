#ifndef NEUROMOD_COMMON_MODELS_TASKS_BEE_KERNEL_H_
#define NEUROMOD_COMMON_MODELS_TASKS_BEE_KERNEL_H_

#include <cstdint>
#include <vector>

#include "absl/types/span.h"
#include "common/models/tasks/bee/world.h"
#include "common/models/tasks/task.h"

namespace neuromod::bee {

struct Harvest {
  std::vector<Tallies> tallies;  // For each life, what LivePlainly gives it.
  int64_t steps = 0;
};

// One bee in each vector lane. A lane starts its next flight, and its next life, without waiting
// for the others. Without `note_modulation`, Tally::steps and Tally::modulation are left at 0.
Harvest LiveInLanes(const World& world, absl::Span<const Life> lives, bool note_modulation);

}  // namespace neuromod::bee

#endif  // NEUROMOD_COMMON_MODELS_TASKS_BEE_KERNEL_H_
