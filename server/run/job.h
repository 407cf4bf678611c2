#ifndef NEUROMOD_SERVER_RUN_JOB_H_
#define NEUROMOD_SERVER_RUN_JOB_H_

// The lifetimes that a run needs before it can go on, and how they are cut into batches.

#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "common/base/status.h"
#include "proto/control.pb.h"
#include "server/search/brood.h"

namespace neuromod {

// Life k is lifetime k % lifetimes_each of individual order[k / lifetimes_each].
struct Job {
  std::string spec;  // Serialized.
  int64_t seed = 0;
  size_t kind = 0;  // The same for runs that differ only in their seeds, and so cost alike.
  v1::Purpose purpose = v1::FITNESS;
  int generation = 0;
  std::shared_ptr<const std::vector<std::string>> individuals;
  bool networks = false;  // Whether they are serialized networks, not genomes.
  // If set, individual i is member i of this, and workers breed it from its parents.
  std::shared_ptr<const Brood> bred;
  // Whether a worker has kept the generation before. The order is then that of the positions.
  bool follows_kept = false;
  // If set, individual i is sample i of this.
  std::shared_ptr<const v1::Sampling> sampling;
  std::vector<int> order;
  int lifetimes_each = 1;
  bool shared_lifetimes = false;
  int fewest_lives = 32;  // As BrainTraits::FewestLives.
  int scaled_inputs = 0;  // What a survey must find a scaling for.

  int lives() const { return static_cast<int>(order.size()) * lifetimes_each; }
};

// Some lives of a job, one after another, for one thread of a worker.
struct Batch {
  int first = 0;
  int count = 0;
};

// How many lives from `first` on, up to `wanted`, fit in one message each way. At least 1.
int LivesThatFit(const Job& job, int first, int wanted);

// All but its ids. `parents_from` is as Breeding.from_batch.
v1::Batch MessageFor(const Job& job, Batch batch, int64_t parents_from = 0);

// The results of a job's batches, put together in the job's order.
struct JobResult {
  explicit JobResult(const Job& job);

  // Fails, and changes nothing, if `batch` cannot be the result for this batch.
  absl::Status Add(const Job& job, Batch batch, const v1::BatchResult& result);

  // Of the individual at a place in a test's order.
  v1::TestResult Test(const Job& job, int place, const std::string& label) const;

  struct Measure {
    bool median = false;
    std::vector<double> values;  // For each life; NaN where it does not apply.
  };

  std::vector<double> scores;                             // For each life.
  std::map<std::string, Measure> measures;                // Of a test.
  std::vector<int> standard_neurons, modulatory_neurons;  // For each individual.
  v1::TaskInfo info;
  v1::Trace trace;
  v1::Scaling scaling;  // Of a survey.
  std::string program;  // As BatchResult.program.
  int64_t steps = 0, actions = 0;
  double seconds = 0;
  bool kept = false;  // Whether a worker has kept all the genomes.
};

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_RUN_JOB_H_
