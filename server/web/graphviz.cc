#include "server/web/graphviz.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>

#include "absl/cleanup/cleanup.h"
#include "common/base/files.h"

namespace neuromod {
namespace {

constexpr rlim_t kLayoutSeconds = 2;
constexpr size_t kMaxSvgBytes = size_t{1} << 20;

// Returns 0 or an errno.
int SpawnDot(int input, int output, pid_t& child) {
  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  posix_spawn_file_actions_adddup2(&files, input, STDIN_FILENO);
  posix_spawn_file_actions_adddup2(&files, output, STDOUT_FILENO);
  posix_spawn_file_actions_addopen(&files, STDERR_FILENO, "/dev/null", O_WRONLY, 0);
  std::string program = "dot", format = "-Tsvg";
  const std::array<char*, 3> words = {program.data(), format.data(), nullptr};
  const int error = posix_spawnp(&child, words[0], &files, nullptr, words.data(), environ);
  posix_spawn_file_actions_destroy(&files);
  return error;
}

}  // namespace

absl::StatusOr<std::string> RenderDot(const std::string& dot) {
  // Files in memory, since pipes could fill while each side waits for the other.
  const int input = memfd_create("dot", MFD_CLOEXEC), output = memfd_create("svg", MFD_CLOEXEC);
  const absl::Cleanup closer = [&] {
    close(input);
    close(output);
  };
  pid_t child = 0;
  if (output >= 0 && pwrite(input, dot.data(), dot.size(), 0) == std::ssize(dot)) {
    errno = SpawnDot(input, output, child);
  }
  if (errno == ENOENT && child == 0) {
    return absl::UnavailableError(
        "Graphviz is not installed: the diagram needs its program `dot` (package graphviz).");
  }
  if (child == 0) return absl::UnavailableError("Graphviz did not start: " + LastError() + ".");

  const rlimit limit = {kLayoutSeconds, kLayoutSeconds};  // SIGKILL follows.
  prlimit(child, RLIMIT_CPU, &limit, nullptr);
  int status = 0;
  while (waitpid(child, &status, 0) < 0 && errno == EINTR) continue;
  const bool too_slow = WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL;
  auto svg = ReadFile(absl::StrCat("/proc/self/fd/", output), kMaxSvgBytes);
  if (status == 0 && svg.ok()) return svg;
  return absl::UnavailableError(too_slow || status == 0 ? "The network is too dense to draw here."
                                                        : "Graphviz failed on this network.");
}

}  // namespace neuromod
