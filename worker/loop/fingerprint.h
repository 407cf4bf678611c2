#ifndef NEUROMOD_WORKER_LOOP_FINGERPRINT_H_
#define NEUROMOD_WORKER_LOOP_FINGERPRINT_H_

#include <map>
#include <string>

#include "common/base/status.h"

namespace neuromod {

// For each task, a hash of the scores of a few genomes created and bred under its samples. Builds
// that differ in it would give other bits for the same seed.
absl::StatusOr<std::map<std::string, std::string>> ComputeFingerprints();

}  // namespace neuromod

#endif  // NEUROMOD_WORKER_LOOP_FINGERPRINT_H_
