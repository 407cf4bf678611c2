#include "common/platform/spawn.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <csignal>
#include <filesystem>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/match.h"
#include "common/platform/files.h"

namespace neuromod {
namespace {

// Those above stderr. Closing them all at once would need glibc 2.34.
std::vector<int> InheritableFiles() {
  std::vector<int> fds;
  std::error_code error;
  for (std::filesystem::directory_iterator entry("/proc/self/fd", error), end; entry != end;
       entry.increment(error)) {
    const int fd = std::stoi(entry->path().filename());
    if (fd > STDERR_FILENO && fcntl(fd, F_GETFD) == 0) fds.push_back(fd);
  }
  return fds;
}

}  // namespace

absl::StatusOr<int> Spawn(std::vector<std::string> words, std::array<int, 3> fds, int group,
                          std::vector<std::string> variables) {
  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  for (int i = 0; i < 3; ++i) {
    fds[i] < 0 ? posix_spawn_file_actions_addopen(&files, i, "/dev/null", O_RDWR, 0)
               : posix_spawn_file_actions_adddup2(&files, fds[i], i);
  }
  for (const int fd : InheritableFiles()) posix_spawn_file_actions_addclose(&files, fd);

  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  sigset_t signals;
  sigemptyset(&signals);
  posix_spawnattr_setsigmask(&attributes, &signals);
  sigfillset(&signals);
  posix_spawnattr_setsigdefault(&attributes, &signals);
  posix_spawnattr_setpgroup(&attributes, group);
  posix_spawnattr_setflags(&attributes,
                           POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF | POSIX_SPAWN_SETPGROUP);

  std::vector<char*> environment;
  environment.reserve(variables.size());
  for (std::string& variable : variables) environment.push_back(variable.data());
  for (char** entry = environ; *entry != nullptr; ++entry) {
    const auto replaces = [&](const std::string& variable) {
      return absl::StartsWith(*entry, variable.substr(0, variable.find('=') + 1));
    };
    if (std::ranges::none_of(variables, replaces)) environment.push_back(*entry);
  }
  environment.push_back(nullptr);
  std::vector<char*> arguments(words.size() + 1);
  std::ranges::transform(words, arguments.begin(), [](std::string& word) { return word.data(); });
  pid_t pid = 0;
  errno =
      posix_spawnp(&pid, arguments[0], &files, &attributes, arguments.data(), environment.data());
  const auto code = errno == ENOENT ? absl::StatusCode::kNotFound : absl::StatusCode::kAborted;
  const absl::Status status =
      errno == 0 ? absl::OkStatus() : absl::Status(code, "could not start: " + LastError());
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&files);
  RETURN_IF_ERROR(status);
  return pid;
}

absl::StatusOr<std::string> RunFilter(std::vector<std::string> words, const std::string& input,
                                      int cpu_seconds, size_t max_bytes) {
  // Files in memory, since pipes could fill while each side waits for the other.
  const int in = memfd_create("input", MFD_CLOEXEC), out = memfd_create("output", MFD_CLOEXEC);
  const absl::Cleanup closer = [&] {
    close(in);
    close(out);
  };
  if (out < 0 || pwrite(in, input.data(), input.size(), 0) != std::ssize(input)) {
    return absl::AbortedError("could not start: " + LastError());
  }
  ASSIGN_OR_RETURN(const pid_t child, Spawn(std::move(words), {in, out, -1}, getpgrp()));
  const rlimit limit = {rlim_t(cpu_seconds), rlim_t(cpu_seconds)};  // SIGKILL follows.
  prlimit(child, RLIMIT_CPU, &limit, nullptr);
  int status = 0;
  while (waitpid(child, &status, 0) < 0 && errno == EINTR) continue;
  std::string output(max_bytes + 1, '\0');
  output.resize(std::max<ssize_t>(0, pread(out, output.data(), output.size(), 0)));
  if (output.size() > max_bytes || (WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL)) {
    return absl::ResourceExhaustedError("passed its limits");
  }
  if (status != 0) return absl::AbortedError("failed");
  return output;
}

}  // namespace neuromod
