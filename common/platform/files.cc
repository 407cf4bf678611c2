#include "common/platform/files.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <filesystem>
#include <system_error>

#include "absl/cleanup/cleanup.h"
#include "common/base/digest.h"

namespace neuromod {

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

void MakeFile(const std::string& path) {
  if (const int fd = open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666); fd >= 0)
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

Draft::Draft(std::string target)
    : target_(std::move(target)),
      path_(absl::StrCat(target_, ".", Secret().substr(0, 12), ".part")) {}

Draft::~Draft() { unlink(path_.c_str()); }

absl::Status Draft::Publish() const {
  const int fd = open(path_.c_str(), O_RDONLY | O_CLOEXEC);
  const absl::Cleanup closer = [fd] { close(fd); };
  if (fsync(fd) == 0 && rename(path_.c_str(), target_.c_str()) == 0) return absl::OkStatus();
  return absl::UnavailableError(absl::StrCat("cannot write ", target_, ": ", LastError()));
}

absl::Status WriteFile(const std::string& path, absl::string_view bytes, int mode) {
  const Draft draft(path);
  const int fd = open(draft.path().c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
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
