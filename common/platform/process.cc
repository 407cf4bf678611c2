#include "common/platform/process.h"

#include <malloc.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <sys/resource.h>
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
#include "common/platform/clock.h"
#include "common/platform/files.h"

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

int ProcessId() { return getpid(); }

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

void PrepareProcess() {
  std::signal(SIGXFSZ, SIG_IGN);  // A file size limit is then a failed write, like a full disk.
  // Each generation frees what the next allocates. Giving that back would cost page faults.
  mallopt(M_MMAP_THRESHOLD, 4 << 20);
  mallopt(M_TRIM_THRESHOLD, 16 << 20);
}

void IgnoreBrokenPipes() { std::signal(SIGPIPE, SIG_IGN); }

void RaiseFileLimit() {
  rlimit limit = {};
  getrlimit(RLIMIT_NOFILE, &limit);
  limit.rlim_cur = limit.rlim_max;
  setrlimit(RLIMIT_NOFILE, &limit);
}

int TerminalWidth(std::FILE* stream) {
  winsize size = {};
  if (ioctl(fileno(stream), TIOCGWINSZ, &size) != 0) return 0;
  return size.ws_col > 0 ? size.ws_col : 80;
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
  const absl::Time end = SteadyNow() + time;
  while (!StopRequested() && SteadyNow() < end) {
    absl::SleepFor(std::min(end - SteadyNow(), absl::Milliseconds(50)));
  }
  return !StopRequested();
}

}  // namespace neuromod
