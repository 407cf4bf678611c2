#ifndef NEUROMOD_SERVER_SCHEDULER_COSTS_H_
#define NEUROMOD_SERVER_SCHEDULER_COSTS_H_

// How long work takes, as measured.

#include <map>

#include "absl/time/time.h"
#include "server/run/job.h"

namespace neuromod {

inline constexpr double kLongestBatch = 0.1;  // Seconds. Short batches let a new run in at once.

// Of one worker.
class WorkerPace {
 public:
  WorkerPace(double slowness, absl::Time now) : slowness_(slowness), joined_(now), updated_(now) {}

  // The time that it takes, as a multiple of a run's cost.
  double slowness() const { return slowness_; }
  double round_trip() const { return round_trip_; }  // Seconds.

  // `surprise` is a batch's time over the time that was expected. `waited` is the part of its lease
  // that it did not spend with the worker.
  void Learn(int lives, double seconds, double surprise, double waited, absl::Time now);

  // Each second, lately.
  double LivesRate(absl::Time now) const { return recent_lives_ * Weight(now); }
  double ThreadsBusy(absl::Time now) const { return recent_seconds_ * Weight(now); }

 private:
  double Weight(absl::Time now) const;

  double slowness_, round_trip_ = 0;
  absl::Time joined_, updated_;
  double recent_lives_ = 0, recent_seconds_ = 0;  // Both decay from `updated_` on.
};

// Of the runs of one study that have the same task.
struct GroupCosts {
  // The seconds of a generation that a run can have in flight; 0 until measured.
  double generation_seconds = 0;
  std::map<size_t, double> first;  // By Job::kind: the cost of a run's first batch.
};

// Of one run: the seconds of a life on a worker of slowness 1.
class RunCost {
 public:
  // 0 until it or a run like it has been measured.
  double Of(const Job& job, const GroupCosts& group) const;
  // Takes a batch's cost, and returns that as a multiple of what was expected. A run of a user's
  // program has only one batch in flight.
  double Learn(double cost, double slowness, const Job& job, bool one_batch, GroupCosts& group);

 private:
  double cost_ = 0;
};

// The lives for the next batch of a job, of which `left` are not yet cut, if it is to be spread
// over `batches`. `seconds_a_life` is 0 if unknown.
int BatchLives(const Job& job, int left, double batches, double seconds_a_life, double round_trip);

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_SCHEDULER_COSTS_H_
