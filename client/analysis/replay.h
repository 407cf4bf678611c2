#ifndef NEUROMOD_CLIENT_ANALYSIS_REPLAY_H_
#define NEUROMOD_CLIENT_ANALYSIS_REPLAY_H_

// Lives some of a test's lifetimes again, and writes down each step.

#include <string>
#include <vector>

#include "client/output/columns.h"
#include "common/models/tasks/task.h"

namespace neuromod {

struct Replay {
  int first = 0, count = 1;            // Of the test's lifetimes.
  std::vector<std::string> variables;  // With none, all that change.
  int64_t most_bytes = INT64_MAX;
};

// Returns each lifetime's score. `networks` are those of the run's test, of which the first is
// replayed. The others matter only where a batched environment lives them beside it.
absl::StatusOr<std::vector<double>> ReplayInto(Columns& columns, const Replay& replay,
                                               const v1::Spec& spec, const Task& task,
                                               const std::vector<Network>& networks);

}  // namespace neuromod

#endif  // NEUROMOD_CLIENT_ANALYSIS_REPLAY_H_
