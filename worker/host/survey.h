#ifndef NEUROMOD_WORKER_HOST_SURVEY_H_
#define NEUROMOD_WORKER_HOST_SURVEY_H_

// Lifetimes of random actions, from which the layered brain takes a task's units.
//
// An observation's offset is the mean of the middle fifth of its values. Its unit is the size of a
// typical departure d from that: sum d^2 / sum |d|. So a flag that is seldom on is seen as 0 or 1,
// and a smooth quantity as about -1 to 1. Rewards are split at their mean, and the two halves'
// means are seen as -1 and 1. Whatever never varied is seen as 0, in units of its own size or else
// of 1.

#include "worker/host/lifetimes.h"

namespace neuromod::external {

// Agents that need no networks, and act uniformly at random.
std::unique_ptr<Agents> MakeRandomAgents(const v1::Spec& spec, int seats);

absl::StatusOr<Survey> SurveyIn(Environments& program, const v1::Spec& spec,
                                absl::Span<const Life> lives);

}  // namespace neuromod::external

#endif  // NEUROMOD_WORKER_HOST_SURVEY_H_
