#ifndef NEUROMOD_WORKER_HOST_PROBE_H_
#define NEUROMOD_WORKER_HOST_PROBE_H_

#include <string>

#include "proto/spec.pb.h"
#include "worker/host/program.h"

namespace neuromod::external {

// A hash of all that a program says in two lifetimes of random actions, or nothing if it says
// something else when they are lived again.
absl::StatusOr<std::string> DigestOf(Environments& program, v1::Spec spec);

}  // namespace neuromod::external

#endif  // NEUROMOD_WORKER_HOST_PROBE_H_
