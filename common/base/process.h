#ifndef NEUROMOD_COMMON_BASE_PROCESS_H_
#define NEUROMOD_COMMON_BASE_PROCESS_H_

// This process and the machine that it has.

#include <string>

#include "absl/time/time.h"

namespace neuromod {

std::string HostName();

// "pid 123 on node7".
std::string ThisProcess();

// The cores that the affinity mask and the cgroup's CPU quota allow; at least 1. `root` is where
// /proc and /sys are.
int AvailableCores(const std::string& root = "");

// From now on the first SIGINT, SIGTERM or SIGHUP only makes StopRequested() true, and the same
// signal again kills the process.
void CatchStopSignals();
bool StopRequested();

// False if a stop request cut it short.
bool SleepUnlessStopped(absl::Duration time);

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_BASE_PROCESS_H_
