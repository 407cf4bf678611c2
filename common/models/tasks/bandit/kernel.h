#ifndef NEUROMOD_COMMON_MODELS_TASKS_BANDIT_KERNEL_H_
#define NEUROMOD_COMMON_MODELS_TASKS_BANDIT_KERNEL_H_

#include "absl/functional/function_ref.h"
#include "absl/types/span.h"
#include "common/models/tasks/bandit/bandit.h"

namespace neuromod::bandit {

// Receives the blocks of each life in order. `life` is a place in `lives`.
using BlockSink = absl::FunctionRef<void(size_t life, const Block&)>;

// The vector twin of Player, with one life in each lane.
void PlayInLanes(const Casino& casino, absl::Span<const Life> lives, BlockSink sink);

}  // namespace neuromod::bandit

#endif  // NEUROMOD_COMMON_MODELS_TASKS_BANDIT_KERNEL_H_
