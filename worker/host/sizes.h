#ifndef NEUROMOD_WORKER_HOST_SIZES_H_
#define NEUROMOD_WORKER_HOST_SIZES_H_

// What a spec only restates of its task's program: the sizes, the spaces and the step limit.

#include <memory>
#include <vector>

#include "common/spec/load.h"
#include "worker/host/program.h"

namespace neuromod::external {

// Starts and greets the program, and sets the sizes and the spaces of `keys` to its own.
absl::StatusOr<std::unique_ptr<Program>> AskProgram(const Offer& offer, v1::ExternalTask& keys);

// Asks each arm's program, if it is offered here, with that arm's parameters. The answer fills in
// what the spec leaves out. It also replaces what the spec's file says, if that was the program's
// answer for the file's own parameters. Any other size stays, and fails the run if it is wrong.
absl::Status FitToPrograms(std::vector<Arm>& arms);

}  // namespace neuromod::external

#endif  // NEUROMOD_WORKER_HOST_SIZES_H_
