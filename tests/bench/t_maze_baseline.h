#ifndef NEUROMOD_TESTS_BENCH_T_MAZE_BASELINE_H_
#define NEUROMOD_TESTS_BENCH_T_MAZE_BASELINE_H_

#include "common/models/tasks/t_maze/maze.h"

namespace neuromod::test {

struct BaselineLifetime {
  double score = 0;
  int steps = 0;
};

// The T-maze as a careful researcher would first write it: one lifetime at a time, dense loops over
// float arrays, std::tanh, and noise from std::mt19937. Its scores follow the same distribution as
// the task's, with other bits. It is built with -O3 -march=native.
BaselineLifetime LiveBaseline(const v1::TMaze& maze, const modulated::Settings& settings,
                              const Life& life);

}  // namespace neuromod::test

#endif  // NEUROMOD_TESTS_BENCH_T_MAZE_BASELINE_H_
