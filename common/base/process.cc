#include "common/base/process.h"

#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cmath>
#include <csignal>
#include <sstream>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "absl/time/clock.h"
#include "common/base/files.h"

namespace neuromod {
namespace {

std::atomic<bool> stop_requested = false;

std::string SmallFile(const std::string& path) { return ReadFile(path, 65536).value_or(""); }

// The least quota, in cores, of a cgroup and those above it. Version 2 has one file, and 1 has two.
double CgroupQuota(const std::string& mount, std::string group) {
  double least = INFINITY;
  while (true) {
    const std::string files = mount + group + "/cpu.";
    std::istringstream text(SmallFile(files + "max") + SmallFile(files + "cfs_quota_us") +
                            SmallFile(files + "cfs_period_us"));
    if (double quota = 0, period = 0; text >> quota >> period && quota > 0 && period > 0) {
      least = std::min(least, quota / period);
    }
    if (!absl::StrContains(group, '/')) return least;
    group.resize(group.rfind('/'));
  }
}

}  // namespace

std::string HostName() {
  std::array<char, 256> name{};
  gethostname(name.data(), name.size() - 1);
  return name.data();
}

std::string ThisProcess() { return absl::StrCat("pid ", getpid(), " on ", HostName()); }

int AvailableCores(const std::string& root) {
  cpu_set_t mask;
  double cores = sched_getaffinity(0, sizeof mask, &mask) == 0
                     ? CPU_COUNT(&mask)
                     : static_cast<double>(sysconf(_SC_NPROCESSORS_ONLN));
  for (const absl::string_view line : absl::StrSplit(SmallFile(root + "/proc/self/cgroup"), '\n')) {
    const std::vector<std::string> parts = absl::StrSplit(line, absl::MaxSplits(':', 2));
    if (parts.size() < 3) continue;
    cores = std::min(cores, CgroupQuota(root + "/sys/fs/cgroup/" + parts[1], parts[2]));
  }
  return std::max(1, static_cast<int>(std::ceil(cores)));
}

void CatchStopSignals() {
  struct sigaction action = {};
  action.sa_handler = [](int) { stop_requested = true; };
  action.sa_flags = SA_RESETHAND | SA_RESTART;
  sigaction(SIGINT, &action, nullptr);
  sigaction(SIGTERM, &action, nullptr);
  // Under nohup a hang-up is ignored, and stays so.
  struct sigaction before = {};
  sigaction(SIGHUP, nullptr, &before);
  if (before.sa_handler != SIG_IGN) sigaction(SIGHUP, &action, nullptr);
}

bool StopRequested() { return stop_requested; }

bool SleepUnlessStopped(absl::Duration time) {
  const absl::Time end = absl::Now() + time;
  while (!StopRequested() && absl::Now() < end) {
    absl::SleepFor(std::min(end - absl::Now(), absl::Milliseconds(50)));
  }
  return !StopRequested();
}

}  // namespace neuromod
