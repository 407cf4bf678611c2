#ifndef NEUROMOD_WORKER_HOST_PROPOSAL_H_
#define NEUROMOD_WORKER_HOST_PROPOSAL_H_

// The spec that `check-task` prints for a program.

#include <cstdint>
#include <string>
#include <vector>

#include "worker/host/program.h"

namespace neuromod::external {

struct Proposal {
  std::string toml;
  std::vector<std::string> chosen;  // For the user, as "KEY = VALUE: why".
  // What a run of it takes, judged by how untrained networks fare here.
  int64_t lifetimes = 0, actions = 0;
  double seconds = 0;  // On one core.
};

// Starts from the learner preset. Each of `settings` is KEY=VALUE, and is written into the spec.
absl::StatusOr<Proposal> Propose(const Offer& offer, const std::vector<std::string>& settings);

}  // namespace neuromod::external

#endif  // NEUROMOD_WORKER_HOST_PROPOSAL_H_
