#ifndef NEUROMOD_WORKER_HOST_CHECK_H_
#define NEUROMOD_WORKER_HOST_CHECK_H_

// Finds out whether a program keeps to the protocol, and whether its lifetimes follow from their
// seeds and actions alone, which is what makes a run the same on any fleet.

#include <string>
#include <vector>

#include "proto/spec.pb.h"
#include "worker/host/program.h"

namespace neuromod::external {

// What a program did, as an error of its task, with the end of its stderr. `program` may be null.
absl::Status Blame(const Offer& offer, Program* program, const absl::Status& status);

struct Findings {
  int lifetimes = 0;
  int64_t observations = 0;
  std::vector<std::string> warnings;  // What is allowed, but is seldom meant.
};

// Lets random networks live the same lifetimes in several ways. Fails with the first thing that is
// wrong, and its likely cause.
absl::StatusOr<Findings> CheckProgram(const v1::Spec& spec);

}  // namespace neuromod::external

#endif  // NEUROMOD_WORKER_HOST_CHECK_H_
