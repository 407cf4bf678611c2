#ifndef NEUROMOD_CLIENT_SESSION_EVALUATION_H_
#define NEUROMOD_CLIENT_SESSION_EVALUATION_H_

#include <cstdint>
#include <functional>
#include <vector>

#include "common/models/tasks/task.h"
#include "proto/control.pb.h"
#include "server/run/job_result.h"
#include "worker/loop/evaluator.h"

namespace neuromod {

struct Evaluation {
  std::vector<v1::TestResult> tests;
  int64_t steps = 0;
  double seconds = 0;
};

// A job's lifetimes, with no trace, on this process's threads. `progress` gets the lives done so
// far.
absl::StatusOr<JobResult> ComputeHere(const Job& job, Evaluator& evaluator, int threads,
                                      const std::function<void(int)>& progress);

// Tests an arm's subjects on this process's threads, with the bits that a fleet would give, and
// stores nothing.
absl::StatusOr<Evaluation> EvaluateHere(const v1::Arm& arm, const DatasetSource& datasets,
                                        int threads);

}  // namespace neuromod

#endif  // NEUROMOD_CLIENT_SESSION_EVALUATION_H_
