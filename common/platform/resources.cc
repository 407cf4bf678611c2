#include "common/platform/resources.h"

#include <sched.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <sstream>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "common/platform/files.h"

namespace neuromod {
namespace {

// The text of two files, one after the other, of which either may be missing.
std::istringstream Settings(const std::string& first, const std::string& second = "") {
  return std::istringstream(ReadFile(first, 65536).value_or("") +
                            ReadFile(second, 65536).value_or(""));
}

// The least that `limit_in` finds in the folder of a cgroup of this process, or of one above it.
template <typename Limit>
double LeastOfCgroups(const std::string& root, const Limit& limit_in) {
  double least = INFINITY;
  std::istringstream lines = Settings(root + "/proc/self/cgroup");
  for (std::string line; std::getline(lines, line);) {
    const std::vector<std::string> parts = absl::StrSplit(line, absl::MaxSplits(':', 2));
    if (parts.size() < 3) continue;
    for (std::string group = parts[2];; group.resize(group.rfind('/'))) {
      least = std::min(least, limit_in(absl::StrCat(root, "/sys/fs/cgroup/", parts[1], group)));
      if (!absl::StrContains(group, '/')) break;
    }
  }
  return least;
}

}  // namespace

// Cgroups of version 2 have the first file that is named here, and those of version 1 the rest.
int AvailableCores(const std::string& root) {
  cpu_set_t mask;
  const double cores = sched_getaffinity(0, sizeof mask, &mask) == 0
                           ? CPU_COUNT(&mask)
                           : static_cast<double>(sysconf(_SC_NPROCESSORS_ONLN));
  const double quota = LeastOfCgroups(root, [](const std::string& group) {
    double share = 0, period = 0;
    if (!(Settings(group + "/cpu.max") >> share >> period))
      Settings(group + "/cpu.cfs_quota_us", group + "/cpu.cfs_period_us") >> share >> period;
    return share > 0 && period > 0 ? share / period : INFINITY;
  });
  return std::max(1, static_cast<int>(std::ceil(std::min(cores, quota))));
}

double CgroupMemory(const std::string& root) {
  return LeastOfCgroups(root, [](const std::string& group) {
    double bytes = 0;
    Settings(group + "/memory.max", group + "/memory.limit_in_bytes") >> bytes;
    return bytes > 0 ? bytes : INFINITY;
  });
}

Memory ScarcestMemory() {
  static const auto page = static_cast<double>(sysconf(_SC_PAGESIZE));
  static const double machine = page * static_cast<double>(sysconf(_SC_PHYS_PAGES));
  static const double cgroup = CgroupMemory();
  rlimit space = {};
  getrlimit(RLIMIT_AS, &space);
  double mapped = 0, resident = 0;
  Settings("/proc/self/statm") >> mapped >> resident;
  return std::ranges::max({Memory{page * resident, machine, "the machine's"},
                           Memory{page * resident, cgroup, "its job's or container's limit"},
                           Memory{page * mapped, static_cast<double>(space.rlim_cur), "ulimit -v"}},
                          {}, [](const Memory& memory) { return memory.used / memory.limit; });
}

void RaiseFileLimit() {
  rlimit limit = {};
  getrlimit(RLIMIT_NOFILE, &limit);
  limit.rlim_cur = limit.rlim_max;
  setrlimit(RLIMIT_NOFILE, &limit);
}

Descriptors DescriptorBudget() {
  rlimit files = {};
  getrlimit(RLIMIT_NOFILE, &files);
  const int limit = static_cast<int>(std::min<rlim_t>(files.rlim_cur, 1 << 30));
  const int spare = std::min(64, limit / 4);
  return {limit, limit - spare, limit - 3 * spare};
}

}  // namespace neuromod
