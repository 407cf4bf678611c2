#ifndef NEUROMOD_SERVER_SCHEDULER_LEASE_H_
#define NEUROMOD_SERVER_SCHEDULER_LEASE_H_

#include <cstdint>
#include <map>
#include <memory>
#include <string>

#include "absl/time/time.h"
#include "server/run/job.h"
#include "server/scheduler/blame.h"

namespace neuromod {

// A batch in one worker's hands, or the news that it is no longer needed.
struct Lease {
  int64_t worker = 0;
  int64_t id = 0;
  int64_t run = 0;
  std::shared_ptr<const Job> job;  // Null: the batch is no longer needed.
  Batch batch;
  std::shared_ptr<const v1::ExpectedProgram> program = nullptr;
  bool with_witnesses = false;  // Whether the worker may lack those of `program`.
  bool keep = false;            // As Breeding.keep.
  int64_t parents_from = 0;     // As Breeding.from_batch.
};

// What a worker is sent for a lease that has a job.
v1::Batch MessageFor(const Lease& lease);

// A batch that has no result yet.
struct OpenBatch {
  int64_t run = 0;
  Batch batch;
  std::map<int64_t, int64_t> leases;  // Lease id to worker.
  absl::Time lags_from;
  absl::Time rests_until = absl::InfiniteFuture();  // Finite while it is held back.
  Blame blame;
  std::map<int64_t, std::string> errors;  // By worker.
  bool settled = false;                   // It has a result, or its job is gone.
};

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_SCHEDULER_LEASE_H_
