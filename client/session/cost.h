#ifndef NEUROMOD_CLIENT_SESSION_COST_H_
#define NEUROMOD_CLIENT_SESSION_COST_H_

// What a study will take, before it is submitted.

#include "client/session/study_input.h"

namespace neuromod {

struct LifetimeCost {
  double seconds = 0;  // Of one core.
  double actions = 0;
};

// Of an arm's subjects, or else of random networks, on this machine.
absl::StatusOr<LifetimeCost> TimeLifetime(const v1::Arm& arm, const DatasetSource& datasets);

// With the play-off and the test. A budget of actions is spent at `actions` a lifetime.
double LifetimesOfRun(const v1::Arm& arm, double actions = 1);

// Prints a study's arms, its runs and the time that so many threads would take.
absl::Status PrintPlan(const Study& study, int threads, bool json);

}  // namespace neuromod

#endif  // NEUROMOD_CLIENT_SESSION_COST_H_
