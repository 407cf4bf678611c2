#ifndef NEUROMOD_COMMON_SPEC_SUBMISSION_H_
#define NEUROMOD_COMMON_SPEC_SUBMISSION_H_

#include "common/base/status.h"
#include "proto/control.pb.h"

namespace neuromod {

// Lifetimes in one run's test. Each is held with its measures until the last is in.
inline constexpr int64_t kMaxTestLives = 2'000'000;

// Resolves an arm's spec, and checks all that can be checked without simulating. Fails with
// "key: cause".
absl::Status CheckArm(v1::Arm& arm);

// The same for a whole study.
absl::Status CheckSubmission(v1::SubmitRequest& request);

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_SPEC_SUBMISSION_H_
