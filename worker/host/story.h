#ifndef NEUROMOD_WORKER_HOST_STORY_H_
#define NEUROMOD_WORKER_HOST_STORY_H_

#include "worker/host/lifetimes.h"

namespace neuromod::external {

// As Task::Trace: the return of each episode, and the reward for each action.
absl::StatusOr<v1::Trace> StoryOf(Environments& program, const v1::Spec& spec, const Life& life);

}  // namespace neuromod::external

#endif  // NEUROMOD_WORKER_HOST_STORY_H_
