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

namespace neuromod {

std::string LastError() { return std::generic_category().message(errno); }

bool IsOnNetwork(const std::string& path) {
  // NFS, SMB, CIFS, SMB2, Lustre, GPFS, BeeGFS, Ceph, AFS, PanFS, Weka and FUSE.
  constexpr std::array<uint32_t, 12> kTypes = {0x6969,     0x517B,     0xFF534D42, 0xFE534D42,
                                               0x0BD00BD0, 0x47504653, 0x19830326, 0x00C36400,
                                               0x5346414F, 0xAAD7AAEA, 0x18031977, 0x65735546};
  struct statfs info = {};
  return statfs(path.c_str(), &info) == 0 &&
         std::ranges::count(kTypes, static_cast<uint32_t>(info.f_type)) > 0;
}

bool Exists(const std::string& path) { return access(path.c_str(), F_OK) == 0; }

bool CanWriteBeside(const std::string& path) {
  return access((std::filesystem::absolute(path).parent_path() / ".").c_str(), W_OK) == 0;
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

absl::Status WriteFile(const std::string& path, absl::string_view bytes, int mode) {
  std::string draft = path + ".XXXXXX";
  const int fd = mkostemp(draft.data(), O_CLOEXEC);
  bool ok = fd >= 0 && fchmod(fd, mode) == 0;
  while (ok && !bytes.empty()) {
    const ssize_t count = write(fd, bytes.data(), bytes.size());
    ok = count > 0;
    if (ok) bytes.remove_prefix(count);
  }
  ok = ok && fsync(fd) == 0 && rename(draft.c_str(), path.c_str()) == 0;
  const std::string cause = LastError();
  if (fd >= 0) close(fd);
  if (ok) return absl::OkStatus();
  if (fd >= 0) unlink(draft.c_str());
  return absl::UnavailableError(absl::StrCat("cannot write ", path, ": ", cause));
}

}  // namespace neuromod
