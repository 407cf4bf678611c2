#ifndef NEUROMOD_COMMON_MODELS_TASKS_T_MAZE_STORY_H_
#define NEUROMOD_COMMON_MODELS_TASKS_T_MAZE_STORY_H_

#include "common/models/tasks/t_maze/maze.h"

namespace neuromod::t_maze {

// One life as figures: where the agent went and what it earned trial by trial, then its network
// step by step around the first move of the reward.
v1::Trace TellStory(const v1::TMaze& maze, const modulated::Settings& settings, const Life& life);
// The same for a brain file, without the figures of the network.
v1::Trace TellSteeredStory(const v1::Spec& spec, const Life& life);

}  // namespace neuromod::t_maze

#endif  // NEUROMOD_COMMON_MODELS_TASKS_T_MAZE_STORY_H_
