#ifndef NEUROMOD_SERVER_COORDINATOR_LIMITS_H_
#define NEUROMOD_SERVER_COORDINATOR_LIMITS_H_

#include <string>

#include "common/base/status.h"

namespace neuromod {

// Keeps a coordinator within the file descriptors and the memory that it may have, with enough left
// for clients. It says in the log when it holds something back. Not thread-safe.
class Limits {
 public:
  // Fails with kResourceExhausted if there is no room for a worker besides `workers`.
  absl::Status CheckRoomForWorker(int workers);
  // Whether another run may be loaded besides `runs`.
  bool HasRoomForRun(int runs) { return MayGrow(runs, most_runs_); }

  // Why the last call found too little memory; empty if it did not.
  const std::string& memory_trouble() const { return memory_trouble_; }

 private:
  // Memory that has been freed still counts as used, so what has once fitted always does.
  bool MayGrow(int count, int& most);

  int most_workers_ = 1, most_runs_ = 1;
  std::string memory_trouble_;
  bool told_of_memory_ = false, told_of_descriptors_ = false;
};

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_COORDINATOR_LIMITS_H_
