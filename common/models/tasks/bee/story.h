#ifndef NEUROMOD_COMMON_MODELS_TASKS_BEE_STORY_H_
#define NEUROMOD_COMMON_MODELS_TASKS_BEE_STORY_H_

#include "common/models/tasks/task.h"
#include "proto/trace.pb.h"

namespace neuromod::bee {

// The trace of one life: every flight's choice and nectar, the weights flight by flight, and a
// close look at the flights that follow the first swap.
v1::Trace TellStory(const v1::Spec& spec, const Life& life);

}  // namespace neuromod::bee

#endif  // NEUROMOD_COMMON_MODELS_TASKS_BEE_STORY_H_
