#ifndef NEUROMOD_WORKER_LOOP_FINGERPRINT_H_
#define NEUROMOD_WORKER_LOOP_FINGERPRINT_H_

#include <map>
#include <set>
#include <string>

#include "common/base/status.h"

namespace neuromod {

// For each task, a hash of the scores of a few genomes created and bred under its samples. Builds
// that differ in it would give other bits for the same seed.
// With `tasks`, as TaskName gives them, those of other tasks are left out.
absl::StatusOr<std::map<std::string, std::string>> ComputeFingerprints(
    const std::set<std::string>& tasks = {});

}  // namespace neuromod

#endif  // NEUROMOD_WORKER_LOOP_FINGERPRINT_H_
