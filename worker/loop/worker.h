#ifndef NEUROMOD_WORKER_LOOP_WORKER_H_
#define NEUROMOD_WORKER_LOOP_WORKER_H_

#include <functional>
#include <map>
#include <memory>
#include <string>

#include "absl/time/time.h"
#include "common/base/status.h"

namespace neuromod {

struct Connection;

struct WorkerOptions {
  // Called for every attempt, so that a coordinator may move.
  std::function<absl::StatusOr<std::shared_ptr<Connection>>()> connect;
  int threads = 1;
  std::map<std::string, std::string> fingerprints;  // Of the tasks that it offers.
  absl::Duration exit_when_idle = absl::InfiniteDuration();
  // Polled. Once it is true the worker gives back the batches that it has not begun, and waits up
  // to `grace` for the rest.
  std::function<bool()> should_stop;
  absl::Duration grace = absl::Seconds(2);
};

// Computes a coordinator's batches, and reconnects whenever it must, until it is stopped or has
// been idle long enough. Fails if it is turned away. An evaluation that outlasts it is left
// running, and ends with the process.
absl::Status Work(const WorkerOptions& options);

}  // namespace neuromod

#endif  // NEUROMOD_WORKER_LOOP_WORKER_H_
