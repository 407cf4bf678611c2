#ifndef NEUROMOD_WORKER_LOOP_TIMELINE_H_
#define NEUROMOD_WORKER_LOOP_TIMELINE_H_

#include "common/models/tasks/task.h"

namespace neuromod {

// One life's reward, modulation, activity and weights. It is lived twice: once to choose what to
// show, and once to draw that. docs/inside.md says how a brain file's variables get these roles.
absl::StatusOr<v1::Timeline> TimelineOf(const Task& task, Life life);

}  // namespace neuromod

#endif  // NEUROMOD_WORKER_LOOP_TIMELINE_H_
