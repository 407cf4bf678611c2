#ifndef NEUROMOD_CLIENT_COMMANDS_SUBMIT_H_
#define NEUROMOD_CLIENT_COMMANDS_SUBMIT_H_

#include "client/session/session.h"
#include "client/session/study_input.h"

namespace neuromod {

// Submits a study, waits for it, and prints how it ended.
absl::Status SubmitAndReport(const Study& study, Target& target, Session& session);

}  // namespace neuromod

#endif  // NEUROMOD_CLIENT_COMMANDS_SUBMIT_H_
