#ifndef NEUROMOD_COMMON_PLATFORM_SPAWN_H_
#define NEUROMOD_COMMON_PLATFORM_SPAWN_H_

#include <array>
#include <string>
#include <vector>

#include "common/base/status.h"

namespace neuromod {

// Starts a program, which is looked for on the PATH, and returns its id. It has `fds` as stdin,
// stdout and stderr (-1: none) and no other file, is in the process group `group` (0: its own), and
// has each NAME=VALUE of `variables` in its environment.
absl::StatusOr<int> Spawn(std::vector<std::string> words, std::array<int, 3> fds, int group,
                          std::vector<std::string> variables = {});

// What a program prints when it reads `input`. Fails with kNotFound if there is no such program,
// and with kResourceExhausted if it passes a limit.
absl::StatusOr<std::string> RunFilter(std::vector<std::string> words, const std::string& input,
                                      int cpu_seconds, size_t max_bytes);

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_PLATFORM_SPAWN_H_
