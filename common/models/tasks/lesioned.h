#ifndef NEUROMOD_COMMON_MODELS_TASKS_LESIONED_H_
#define NEUROMOD_COMMON_MODELS_TASKS_LESIONED_H_

#include <memory>

#include "common/models/tasks/task.h"

namespace neuromod {

// The task under the spec's lesions of variables. The engine's brains have theirs built in, so this
// changes only a paper's task with that paper's brain, whose lives are then lived plainly.
std::unique_ptr<Task> WithLesions(const v1::Spec& spec, std::unique_ptr<Task> task);

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_MODELS_TASKS_LESIONED_H_
