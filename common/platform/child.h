#ifndef NEUROMOD_COMMON_PLATFORM_CHILD_H_
#define NEUROMOD_COMMON_PLATFORM_CHILD_H_

#include <sys/types.h>

#include <array>
#include <memory>
#include <string>
#include <vector>

#include "absl/time/time.h"
#include "common/base/status.h"

namespace neuromod {

// A shell command with pipes on its stdin, stdout and stderr. When this object or this process
// ends, even by SIGKILL, its stdin is closed. It then has a few seconds to exit, before it and all
// that it started are killed. Not thread-safe.
class Child {
 public:
  // Each of `variables` is NAME=VALUE, and is added to the command's environment.
  static absl::StatusOr<std::unique_ptr<Child>> Start(const std::string& command,
                                                      const std::vector<std::string>& variables);
  Child(const Child&) = delete;
  ~Child();

  // Sends `bytes` during the reads that follow, which together may take `timeout`.
  void Ask(std::string bytes, absl::Duration timeout);

  // Gives the reads that follow the whole timeout again.
  void WaitAfresh();

  // These fail with what the child did instead: "exited with status 1". A view is good until the
  // next call. A line that is over `most` bytes is cut there.
  absl::StatusOr<absl::string_view> ReadLine(size_t most);
  absl::StatusOr<absl::string_view> Read(size_t bytes);

  // What has arrived and has not been read.
  absl::string_view unread() const { return absl::string_view(received_).substr(read_); }
  // The last lines of its stderr, printable.
  std::string EndOfStderr();

 private:
  // Both ends; -1 is closed.
  struct Pipe {
    ~Pipe();
    bool Open();
    std::array<int, 2> ends = {-1, -1};
  };

  Child() = default;

  // Waits for more on stdout.
  absl::Status Receive();
  void Send();
  void DrainStderr();
  // How it ended, if it does so within `wait`; else empty.
  std::string Fate(absl::Duration wait);

  Pipe lifeline_, stdin_, stdout_, stderr_;
  pid_t keeper_ = 0, pid_ = 0;
  std::string sending_, received_, stderr_text_;
  size_t sent_ = 0, read_ = 0;
  bool just_asked_ = false, hung_ = false;
  absl::Duration timeout_;
  absl::Time deadline_;
};

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_PLATFORM_CHILD_H_
