#ifndef NEUROMOD_COMMON_PLATFORM_RESOURCES_H_
#define NEUROMOD_COMMON_PLATFORM_RESOURCES_H_

// How much of the machine this process may have. `root` is where /proc and /sys are.

#include <string>

namespace neuromod {

// The cores that the affinity mask and the cgroup's CPU quota allow; at least 1.
int AvailableCores(const std::string& root = "");

struct Memory {
  double used = 0, limit = 0;  // Bytes.
  const char* set_by = "";
};

// Of the limits of the machine, the cgroup and the address space, the one that is nearest. They are
// read once.
Memory ScarcestMemory();

// The least memory limit of this process's cgroup and those above it, in bytes; infinite if none.
double CgroupMemory(const std::string& root = "");

// Each connection takes a file descriptor, and the usual soft limit is 1,024.
void RaiseFileLimit();

// How a server shares out its file descriptors. What is left over is for files.
struct Descriptors {
  int limit = 0;
  int for_connections = 0;  // With those that are open anyway.
  int for_workers = 0;      // So few that clients can still connect.
};
Descriptors DescriptorBudget();

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_PLATFORM_RESOURCES_H_
