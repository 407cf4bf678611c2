#include "common/platform/process.h"

#include <malloc.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <sys/ioctl.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <csignal>
#include <filesystem>
#include <vector>

#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "common/platform/clock.h"
#include "common/platform/files.h"

namespace neuromod {
namespace {

std::atomic<bool> stop_requested = false;
std::atomic<int> stop_event = -1;  // It can be read once a stop is requested.

std::string SmallFile(const std::string& path) { return ReadFile(path, 65536).value_or(""); }

// The same for processes whose ids mean the same. Empty if there is no /proc.
std::string ProcessSpace() {
  std::error_code error;
  const std::string boot = SmallFile("/proc/sys/kernel/random/boot_id").substr(0, 36);
  return boot + std::filesystem::read_symlink("/proc/self/ns/pid", error).string();
}

// The fields of /proc/PID/stat from the state on; none if they cannot be read.
std::vector<std::string> StatOf(int pid) {
  const std::string stat = SmallFile(absl::StrCat("/proc/", pid, "/stat"));
  return absl::StrSplit(stat.substr(stat.rfind(')') + 1), ' ', absl::SkipEmpty());
}
constexpr size_t kStartField = 19;

}  // namespace

std::string HostName() {
  std::array<char, 256> name{};
  gethostname(name.data(), name.size() - 1);
  return name.data();
}

int ProcessId() { return getpid(); }

std::string ProcessIdentity() {
  const std::vector<std::string> stat = StatOf(getpid());
  if (stat.size() <= kStartField || ProcessSpace().empty()) return "unknown";
  return absl::StrCat(ProcessSpace(), ",", getpid(), ",", stat[kStartField]);
}

std::optional<bool> IsAlive(const std::string& identity) {
  const std::vector<std::string> parts = absl::StrSplit(identity, ',');
  int pid = 0;
  if (parts.size() != 3 || parts[0] != ProcessSpace() || !absl::SimpleAtoi(parts[1], &pid) ||
      pid < 1)
    return std::nullopt;
  const std::vector<std::string> stat = StatOf(pid);
  if (stat.size() > kStartField) return stat[0] != "Z" && stat[kStartField] == parts[2];
  if (kill(pid, 0) != 0 && errno == ESRCH) return false;
  return std::nullopt;  // Another user's processes may be hidden.
}

std::filesystem::path ProgramPath() {
  std::error_code ignored;
  return std::filesystem::read_symlink("/proc/self/exe", ignored);
}

std::string ThisProcess() { return absl::StrCat("pid ", getpid(), " on ", HostName()); }

void PrepareProcess() {
  std::signal(SIGXFSZ, SIG_IGN);  // A file size limit is then a failed write, like a full disk.
  // Each generation frees what the next allocates. Giving that back would cost page faults.
  mallopt(M_MMAP_THRESHOLD, 4 << 20);
  mallopt(M_TRIM_THRESHOLD, 16 << 20);
  // Each further arena reserves 64 MiB of addresses, which count against `ulimit -v`.
  if (rlimit space = {}; getrlimit(RLIMIT_AS, &space) == 0 && space.rlim_cur != RLIM_INFINITY)
    mallopt(M_ARENA_MAX, 2);
  // gRPC's own resolver knows only DNS and /etc/hosts, and not LDAP or the rest of nsswitch.conf.
  setenv("GRPC_DNS_RESOLVER", "native", /*replace=*/0);
}

void IgnoreBrokenPipes() { std::signal(SIGPIPE, SIG_IGN); }

int TerminalWidth(std::FILE* stream) {
  winsize size = {};
  if (ioctl(fileno(stream), TIOCGWINSZ, &size) != 0) return 0;
  return size.ws_col > 0 ? size.ws_col : 80;
}

void CatchStopSignals() {
  struct sigaction action = {};
  if (stop_event < 0) stop_event = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
  action.sa_handler = [](int) {
    stop_requested = true;
    eventfd_write(stop_event, 1);
  };
  action.sa_flags = SA_RESETHAND | SA_RESTART;
  sigaction(SIGINT, &action, nullptr);
  sigaction(SIGTERM, &action, nullptr);
  // A closed terminal hangs up more than once. A signal that is ignored, as under nohup, stays so.
  action.sa_flags = SA_RESTART;
  for (const int signal : {SIGHUP, SIGPIPE}) {
    struct sigaction before = {};
    sigaction(signal, nullptr, &before);
    if (before.sa_handler != SIG_IGN) sigaction(signal, &action, nullptr);
  }
}

bool StopRequested() { return stop_requested; }

bool SleepUnlessStopped(absl::Duration time) {
  const absl::Time end = SteadyNow() + time;
  while (!StopRequested() && SteadyNow() < end) {
    pollfd stop = {stop_event, POLLIN, 0};
    const timespec left =
        absl::ToTimespec(std::clamp(end - SteadyNow(), absl::ZeroDuration(), absl::Seconds(1)));
    ppoll(&stop, 1, &left, nullptr);
  }
  return !StopRequested();
}

}  // namespace neuromod
