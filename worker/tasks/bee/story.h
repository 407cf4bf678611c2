#ifndef NEUROMOD_WORKER_TASKS_BEE_STORY_H_
#define NEUROMOD_WORKER_TASKS_BEE_STORY_H_

#include <string>
#include <vector>

#include "proto/trace.pb.h"
#include "worker/tasks/bee/world.h"
#include "worker/tasks/task.h"

namespace neuromod::bee {

// The trace of one life: every flight's choice and nectar, the weights flight by flight, and a
// close look at the flights that follow the first swap. `inputs` names the network's inputs.
v1::Trace TellStory(const World& world, const std::vector<std::string>& inputs, const Life& life);

}  // namespace neuromod::bee

#endif  // NEUROMOD_WORKER_TASKS_BEE_STORY_H_
