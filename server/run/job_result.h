#ifndef NEUROMOD_SERVER_RUN_JOB_RESULT_H_
#define NEUROMOD_SERVER_RUN_JOB_RESULT_H_

#include <map>
#include <string>
#include <vector>

#include "common/base/status.h"
#include "proto/control.pb.h"
#include "server/run/job.h"

namespace neuromod {

// Fails with the cause if a worker's `result` cannot be that of this batch.
absl::Status CheckResult(const Job& job, Batch batch, const v1::BatchResult& result);

// The results of a job's batches, put together in the job's order.
struct JobResult {
  explicit JobResult(const Job& job);

  // Takes one that has passed CheckResult.
  void Add(const Job& job, Batch batch, const v1::BatchResult& result);

  // Of the individual at a place in a test's order.
  v1::TestResult Test(const Job& job, int place, const std::string& label) const;

  struct Measure {
    bool median = false;
    std::vector<double> values;  // For each life; NaN where it does not apply.
  };

  std::vector<double> scores;                             // For each life but a survey's.
  std::map<std::string, Measure> measures;                // Of a test.
  std::vector<int> standard_neurons, modulatory_neurons;  // For each individual.
  std::map<int, std::string> blow_ups;                    // As in BatchResult, by life.
  std::vector<double> behaviours;                         // As in BatchResult.
  std::vector<v1::Course> courses;                        // Of the first lives.
  v1::TaskInfo info;
  v1::Trace trace;
  v1::Scaling scaling;  // Of a survey.
  int64_t steps = 0, actions = 0;
  double seconds = 0;
  bool kept = false;  // Whether a worker has kept all the genomes.
};

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_RUN_JOB_RESULT_H_
