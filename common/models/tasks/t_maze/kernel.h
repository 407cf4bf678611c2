#ifndef NEUROMOD_COMMON_MODELS_TASKS_T_MAZE_KERNEL_H_
#define NEUROMOD_COMMON_MODELS_TASKS_T_MAZE_KERNEL_H_

#include <vector>

#include "absl/types/span.h"
#include "common/models/tasks/t_maze/maze.h"

namespace neuromod::t_maze {

// What LivePlainly gives for each life, computed with one agent in each vector lane. Without
// `watch_turns`, Tally::turns is left empty.
std::vector<Tally> LiveInLanes(const v1::TMaze& maze, const modulated::Settings& settings,
                               absl::Span<const Life> lives, bool watch_turns);

}  // namespace neuromod::t_maze

#endif  // NEUROMOD_COMMON_MODELS_TASKS_T_MAZE_KERNEL_H_
