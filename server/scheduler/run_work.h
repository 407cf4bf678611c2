#ifndef NEUROMOD_SERVER_SCHEDULER_RUN_WORK_H_
#define NEUROMOD_SERVER_SCHEDULER_RUN_WORK_H_

#include <deque>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "server/scheduler/admission_queue.h"

namespace neuromod {

// A batch with its result, which has passed CheckResult.
struct DoneBatch {
  Batch batch;
  v1::BatchResult result;
};

// An unfinished run, and how far its job is.
struct RunWork {
  RunGroup* group = nullptr;
  bool under_way = false;
  RunCost cost;
  std::shared_ptr<ProgramRecord> program;  // Null for a built-in task.
  std::map<int64_t, absl::Time>
      not_ready;  // Workers that skipped a batch, and get no other till then.
  std::map<int64_t, std::string> errors;  // Of the workers that could not compute it.
  std::map<int64_t, int64_t> hosts;    // Workers that have started its program: their last witness.
  int64_t keeper = 0, kept_lease = 0;  // Who has the genomes of its last job, and from what.

  std::shared_ptr<const Job> job;
  int cut = 0;                                      // Lives before this are in batches.
  int missing = 0;                                  // Lives with no result.
  std::map<int, std::shared_ptr<OpenBatch>> open;   // By first life.
  std::deque<std::shared_ptr<OpenBatch>> returned;  // Those that nobody holds.
  std::vector<DoneBatch> done;

  // Whether the worker could compute it, now or once it has room.
  bool Suits(const ConnectedWorker& worker) const {
    return !worker.draining && worker.tasks.contains(group->task) &&
           !errors.contains(worker.id()) && (program == nullptr || !program->Differs(worker.id()));
  }

  // Whether to send it a batch now. One with another program is asked again from time to time.
  bool MayGoTo(const ConnectedWorker& worker, absl::Time now) const {
    const auto resting = not_ready.find(worker.id());
    return worker.pool != nullptr && worker.tasks.contains(group->task) &&
           !errors.contains(worker.id()) &&
           (resting == not_ready.end() || now >= resting->second) &&
           (program == nullptr || program->MayAsk(worker.id(), now));
  }
};

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_SCHEDULER_RUN_WORK_H_
