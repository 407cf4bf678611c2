#include "common/platform/files.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cerrno>
#include <csignal>
#include <filesystem>
#include <system_error>

#include "absl/cleanup/cleanup.h"
#include "common/base/digest.h"

namespace neuromod {
namespace {

std::atomic<const Draft*> draft_to_remove = nullptr;  // The one that handles signals.

}  // namespace

std::FILE* Reopened(std::FILE* file) {
  return lseek(fileno(file), 0, SEEK_SET) == 0 ? fdopen(dup(fileno(file)), "rb") : nullptr;
}

std::string LastError() { return std::generic_category().message(errno); }

bool IsOnLocalDisk(const std::string& path) {
  // ext2 to 4, XFS, Btrfs, ZFS, F2FS, bcachefs, tmpfs, ramfs and overlayfs.
  constexpr std::array<uint32_t, 9> kTypes = {0xEF53,     0x58465342, 0x9123683E,
                                              0x2FC12FC1, 0xF2F52010, 0xCA451A4E,
                                              0x01021994, 0x858458F6, 0x794C7630};
  struct statfs info = {};
  return statfs(path.c_str(), &info) == 0 &&
         std::ranges::count(kTypes, static_cast<uint32_t>(info.f_type)) > 0;
}

bool Exists(const std::string& path) { return access(path.c_str(), F_OK) == 0; }

void MakeFile(const std::string& path, int mode) {
  if (const int fd = open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode); fd >= 0)
    close(fd);
}

uint64_t InodeOf(const std::string& path) {
  struct stat file = {};
  return stat(path.c_str(), &file) == 0 ? file.st_ino : 0;
}

bool CanWrite(const std::string& path) { return access(path.c_str(), W_OK) == 0; }

bool CanWriteBeside(const std::string& path) {
  return CanWrite(std::filesystem::absolute(path).parent_path() / ".");
}

absl::StatusOr<std::string> ReadFile(const std::string& path, size_t max_bytes) {
  const int fd = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (fd < 0) {
    const auto code =
        errno == ENOENT ? absl::StatusCode::kNotFound : absl::StatusCode::kInvalidArgument;
    return absl::Status(code, absl::StrCat(path, ": ", LastError()));
  }
  const absl::Cleanup closer = [fd] { close(fd); };
  std::string bytes;
  std::array<char, 65536> buffer;
  while (true) {
    const ssize_t count = read(fd, buffer.data(), buffer.size());
    if (count == 0) return bytes;
    if (count < 0 && errno == EINTR) continue;
    if (count < 0) return BadInput(path, ": ", LastError());
    bytes.append(buffer.data(), count);
    if (bytes.size() > max_bytes) {
      return BadInput(path, ": larger than the limit of ", max_bytes / 1024, " KiB");
    }
  }
}

void LimitAccess(const std::string& path, const std::string& source) {
  struct stat file = {}, limit = {};
  if (stat(path.c_str(), &file) != 0 || stat(source.c_str(), &limit) != 0) return;
  mode_t allowed = limit.st_mode | S_IRWXU;
  const mode_t group_alone = allowed & S_IRWXG & ~((allowed & S_IRWXO) << 3);
  // What only the source's group may do must not pass to another group.
  if (group_alone != 0 && chown(path.c_str(), -1, limit.st_gid) != 0) allowed &= ~group_alone;
  chmod(path.c_str(), file.st_mode & allowed & 0777);
}

std::string UnusedName(const std::string& path) {
  std::string name = path;
  for (int n = 2; Exists(name); ++n) name = absl::StrCat(path, n);
  return name;
}

Draft::Draft(std::string target, const std::string& source, int mode) : target_(std::move(target)) {
  const std::string name = absl::StrCat(target_, ".", Secret().substr(0, 12), ".part");
  for (const char* suffix : {"", "-journal", ".lock"}) files_.push_back(name + suffix);
  if (const Draft* none = nullptr; draft_to_remove.compare_exchange_strong(none, this)) {
    for (const int signal : {SIGINT, SIGTERM, SIGHUP}) {
      struct sigaction before = {};
      sigaction(signal, nullptr, &before);
      if (before.sa_handler == SIG_DFL) std::signal(signals_.emplace_back(signal), RemoveAndExit);
    }
  }
  MakeFile(name, mode);
  LimitAccess(name, target_);
  LimitAccess(name, source);
}

Draft::~Draft() {
  for (const std::string& file : files_) unlink(file.c_str());
  for (const int signal : signals_) std::signal(signal, SIG_DFL);
  const Draft* self = this;
  draft_to_remove.compare_exchange_strong(self, nullptr);
}

void Draft::RemoveAndExit(int /*signal*/) {
  if (const Draft* draft = draft_to_remove) {
    for (const std::string& file : draft->files_) unlink(file.c_str());
  }
  constexpr absl::string_view kMessage = "neuromod: interrupted\n";
  [[maybe_unused]] const ssize_t written = write(STDERR_FILENO, kMessage.data(), kMessage.size());
  _exit(1);
}

absl::Status Draft::Publish() const {
  const int fd = open(path().c_str(), O_RDONLY | O_CLOEXEC);
  const absl::Cleanup closer = [fd] { close(fd); };
  if (fsync(fd) == 0 && rename(path().c_str(), target_.c_str()) == 0) return absl::OkStatus();
  return absl::UnavailableError(absl::StrCat("cannot write ", target_, ": ", LastError()));
}

absl::Status WriteFile(const std::string& path, absl::string_view bytes, int mode,
                       const std::string& source) {
  const Draft draft(path, source, mode);
  // If the draft could not be made, this finds out why.
  const int fd = open(draft.path().c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
  const absl::Cleanup closer = [fd] { close(fd); };
  bool ok = fd >= 0;
  while (ok && !bytes.empty()) {
    const ssize_t count = write(fd, bytes.data(), bytes.size());
    ok = count > 0;
    if (ok) bytes.remove_prefix(count);
  }
  return ok ? draft.Publish()
            : absl::UnavailableError(absl::StrCat("cannot write ", path, ": ", LastError()));
}

}  // namespace neuromod
