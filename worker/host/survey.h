#ifndef NEUROMOD_WORKER_HOST_SURVEY_H_
#define NEUROMOD_WORKER_HOST_SURVEY_H_

// Lifetimes from which a brain takes a task's units.

#include "worker/host/lifetimes.h"

namespace neuromod::external {

// As Task::TakeSurvey.
absl::StatusOr<Survey> SurveyIn(Environments& program, const v1::Spec& spec,
                                absl::Span<const Life> lives, const v1::Scaling& known = {});

}  // namespace neuromod::external

#endif  // NEUROMOD_WORKER_HOST_SURVEY_H_
