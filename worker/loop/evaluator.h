#ifndef NEUROMOD_WORKER_LOOP_EVALUATOR_H_
#define NEUROMOD_WORKER_LOOP_EVALUATOR_H_

#include <list>
#include <memory>
#include <string>

#include "absl/synchronization/mutex.h"
#include "common/models/tasks/task.h"
#include "proto/fleet.pb.h"

namespace neuromod {

// Turns batches into results. It keeps only what saves time: for the runs that it saw last, the
// task, the encoding, and the genomes that it was asked to keep. Thread-safe.
class Evaluator {
 public:
  explicit Evaluator(DatasetSource datasets = nullptr) : datasets_(std::move(datasets)) {}

  // A batch that cannot be computed gets a result with `error`, or with `skipped` if a later try
  // may do better. One with a program and no lives only has that program checked.
  v1::BatchResult Compute(const v1::Batch& batch);

  // Tells it that batches of this many runs may be here at once. It keeps twice as many runs.
  void ExpectRuns(int runs);

 private:
  struct Experiment;

  absl::StatusOr<std::shared_ptr<const Experiment>> ExperimentFor(int64_t run,
                                                                  const std::string& spec);
  absl::Status Answer(const v1::Batch& sent, v1::BatchResult& result);
  absl::Status Simulate(const Experiment& experiment, const v1::Batch& batch,
                        v1::BatchResult& result);

  const DatasetSource datasets_;
  absl::Mutex mutex_;
  int most_runs_ ABSL_GUARDED_BY(mutex_) = 0;
  // The one used last comes first.
  std::list<std::shared_ptr<const Experiment>> recent_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace neuromod

#endif  // NEUROMOD_WORKER_LOOP_EVALUATOR_H_
