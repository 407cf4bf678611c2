#include "common/platform/child.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstring>
#include <utility>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "common/platform/clock.h"
#include "common/platform/files.h"
#include "common/platform/spawn.h"
#include "common/text/unicode.h"

namespace neuromod {
namespace {

constexpr size_t kStderrBytes = 2000;
constexpr absl::Duration kTimeToExit = absl::Seconds(5);

// The keeper leads the child's process group, and reads a pipe that only this process can write to.
// However this process ends, the read returns. (PR_SET_PDEATHSIG would miss grandchildren.) The
// child's id is for a child that makes a group of its own, as timeout(1) does.
constexpr char kKeeper[] =
    "trap '' HUP INT TERM; read child; read _; n=0; "
    "while [ $((n += 1)) -le 30 ] && kill -s 0 $child; do sleep 0.1; done; kill -s KILL -- "
    "${child:+-$child $child} 0";

void CloseEnd(int& fd) {
  if (fd >= 0) close(std::exchange(fd, -1));
}

// Appends what a pipe holds, and closes the pipe at its end. Returns whether there was anything.
bool ReadSome(int& fd, std::string& text) {
  if (fd < 0) return false;
  std::array<char, 65536> buffer;
  const ssize_t count = read(fd, buffer.data(), buffer.size());
  if (count == 0) CloseEnd(fd);
  if (count > 0) text.append(buffer.data(), count);
  return count > 0;
}

}  // namespace

Child::Pipe::~Pipe() {
  for (int& end : ends) CloseEnd(end);
}

bool Child::Pipe::Open() { return pipe2(ends.data(), O_CLOEXEC) == 0; }

absl::StatusOr<std::unique_ptr<Child>> Child::Start(const std::string& command,
                                                    const std::vector<std::string>& variables) {
  std::unique_ptr<Child> child(new Child);
  auto &lifeline = child->lifeline_, &in = child->stdin_, &out = child->stdout_,
       &err = child->stderr_;
  if (!lifeline.Open() || !in.Open() || !out.Open() || !err.Open()) {
    return absl::AbortedError("could not start: " + LastError());
  }
  ASSIGN_OR_RETURN(child->keeper_,
                   Spawn({"/bin/sh", "-c", kKeeper}, {lifeline.ends[0], -1, -1}, 0, variables));
  ASSIGN_OR_RETURN(child->pid_,
                   Spawn({"/bin/sh", "-c", command}, {in.ends[0], out.ends[1], err.ends[1]},
                         child->keeper_, variables));
  dprintf(lifeline.ends[1], "%d\n", child->pid_);
  // The far ends of the pipes that this process writes to stay open, so it never gets SIGPIPE.
  CloseEnd(out.ends[1]);
  CloseEnd(err.ends[1]);
  for (const int fd : {in.ends[1], out.ends[0], err.ends[0]}) fcntl(fd, F_SETFL, O_NONBLOCK);
  return child;
}

// Neither is reaped before this, so their ids cannot have gone to other processes.
Child::~Child() {
  CloseEnd(stdin_.ends[1]);
  CloseEnd(stdout_.ends[0]);
  if (pid_ != 0 && !hung_) Fate(kTimeToExit);
  for (const pid_t pid : {pid_, keeper_}) {
    if (pid == 0) continue;
    kill(-pid, SIGKILL);
    kill(pid, SIGKILL);
  }
  for (const pid_t pid : {pid_, keeper_}) {
    while (pid != 0 && waitpid(pid, nullptr, 0) < 0 && errno == EINTR) {
    }
  }
}

void Child::Ask(std::string bytes, absl::Duration timeout) {
  sending_ = std::move(bytes);
  sent_ = 0;
  timeout_ = timeout;
  just_asked_ = true;
  WaitAfresh();
  Send();
}

void Child::WaitAfresh() {
  received_.erase(0, std::exchange(read_, 0));
  deadline_ = SteadyNow() + timeout_;
}

void Child::Send() {
  sent_ +=
      std::max<ssize_t>(0, write(stdin_.ends[1], sending_.data() + sent_, sending_.size() - sent_));
}

absl::StatusOr<absl::string_view> Child::ReadLine(size_t most) {
  while (!absl::StrContains(unread(), '\n') && unread().size() < most) RETURN_IF_ERROR(Receive());
  const absl::string_view line = unread().substr(0, std::min(unread().find('\n'), most));
  read_ = std::min(read_ + line.size() + 1, received_.size());
  return line;
}

absl::StatusOr<absl::string_view> Child::Read(size_t bytes) {
  while (unread().size() < bytes) RETURN_IF_ERROR(Receive());
  read_ += bytes;
  return absl::string_view(received_).substr(read_ - bytes, bytes);
}

absl::Status Child::Receive() {
  // A child on the same core has usually answered by now, which saves a call of poll.
  if (std::exchange(just_asked_, false) && ReadSome(stdout_.ends[0], received_))
    return absl::OkStatus();
  while (stdout_.ends[0] >= 0) {
    // Short waits, so that a child is missed soon even if its own children keep its stdout open.
    const absl::Duration wait =
        std::clamp(deadline_ - SteadyNow(), absl::ZeroDuration(), absl::Milliseconds(250));
    std::array<pollfd, 3> fds = {{{stdout_.ends[0], POLLIN, 0},
                                  {stderr_.ends[0], POLLIN, 0},
                                  {sent_ < sending_.size() ? stdin_.ends[1] : -1, POLLOUT, 0}}};
    const int ready = poll(fds.data(), fds.size(), absl::ToInt64Milliseconds(wait));
    if (fds[1].revents != 0) DrainStderr();
    if (fds[2].revents != 0) Send();
    if (fds[0].revents != 0 && ReadSome(stdout_.ends[0], received_)) return absl::OkStatus();
    if (ready == 0 && !Fate(absl::ZeroDuration()).empty()) break;
    if (wait == absl::ZeroDuration()) {
      hung_ = true;
      return absl::AbortedError(absl::StrCat("did not answer within ",
                                             absl::FormatDuration(timeout_), " (--task-timeout)"));
    }
  }
  const std::string fate = Fate(std::min(timeout_, absl::Seconds(5)));
  return absl::AbortedError(fate.empty() ? "closed its stdout" : fate);
}

std::string Child::Fate(absl::Duration wait) {
  for (const absl::Time end = SteadyNow() + wait;; absl::SleepFor(absl::Milliseconds(2))) {
    DrainStderr();
    siginfo_t info = {};
    waitid(P_PID, pid_, &info, WEXITED | WNOHANG | WNOWAIT);
    if (info.si_pid != 0) {
      if (info.si_code == CLD_EXITED) return absl::StrCat("exited with status ", info.si_status);
      return absl::StrCat("was killed by signal ", info.si_status, " (", strsignal(info.si_status),
                          ")");
    }
    if (SteadyNow() >= end) return "";
  }
}

void Child::DrainStderr() {
  ReadSome(stderr_.ends[0], stderr_text_);
  if (stderr_text_.size() > 2 * kStderrBytes) {
    stderr_text_.erase(0, stderr_text_.size() - 2 * kStderrBytes);
  }
}

std::string Child::EndOfStderr() {
  DrainStderr();
  std::string text =
      Printable(absl::StripTrailingAsciiWhitespace(stderr_text_), /*keep_newlines=*/true);
  if (text.size() <= kStderrBytes) return text;
  text.erase(0, text.size() - kStderrBytes);
  return Printable(text.substr(text.find('\n') + 1), /*keep_newlines=*/true);
}

}  // namespace neuromod
