#ifndef NEUROMOD_COMMON_MODELS_TASKS_ARENA_KERNEL_H_
#define NEUROMOD_COMMON_MODELS_TASKS_ARENA_KERNEL_H_

#include "absl/functional/function_ref.h"
#include "absl/types/span.h"
#include "common/models/tasks/arena/arena.h"

namespace neuromod::arena {

// Receives the tallies of each life in the order of its stretches. `life` is a place in `lives`.
using TallySink = absl::FunctionRef<void(size_t life, const Stretch&, const Tally&)>;

// The vector twin of Vehicle, with one life in each lane. Without `locate`, Tally::near stays 0.
void LiveInLanes(const World& world, absl::Span<const Life> lives, bool locate, TallySink sink);

}  // namespace neuromod::arena

#endif  // NEUROMOD_COMMON_MODELS_TASKS_ARENA_KERNEL_H_
