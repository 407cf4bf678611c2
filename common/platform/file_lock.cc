#include "common/platform/file_lock.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>

#include "common/platform/files.h"

namespace neuromod {
namespace {

// Open file description locks work on NFS, can be probed, and survive the close of another fd.
bool LockCommand(int fd, int command, struct flock& lock) {
  lock = {};
  lock.l_type = F_WRLCK;
  return fcntl(fd, command, &lock) == 0;
}

}  // namespace

absl::StatusOr<std::unique_ptr<FileLock>> FileLock::Take(const std::string& path,
                                                         const std::string& holder) {
  while (true) {
    const int fd = open(path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0644);
    if (fd < 0) return BadInput("cannot create ", path, ": ", LastError());
    if (struct flock lock; !LockCommand(fd, F_OFD_SETLK, lock)) {
      const bool taken = errno == EAGAIN || errno == EACCES;
      const std::string cause = LastError();
      close(fd);
      if (taken) return absl::AlreadyExistsError(Holder(path).value_or("another process"));
      return BadInput(path, ": its file system has no working locks (", cause,
                      "), so it cannot be used safely; choose a local disk");
    }
    // The last holder may have removed the file between the open and the lock.
    struct stat ours = {}, named = {};
    if (fstat(fd, &ours) == 0 && stat(path.c_str(), &named) == 0 && ours.st_ino == named.st_ino) {
      // On a full disk the lock holds without its description.
      std::ignore = ftruncate(fd, 0) == 0 && write(fd, holder.data(), holder.size()) > 0;
      return std::unique_ptr<FileLock>(new FileLock(path, fd));
    }
    close(fd);
  }
}

std::optional<std::string> FileLock::Holder(const std::string& path) {
  const int fd = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (fd < 0) return std::nullopt;
  struct flock lock;
  const bool held = LockCommand(fd, F_OFD_GETLK, lock) && lock.l_type != F_UNLCK;
  close(fd);
  if (!held) return std::nullopt;
  const std::string holder = ReadFile(path, 8192).value_or("");
  return holder.empty() ? "another process" : holder;
}

FileLock::~FileLock() {
  unlink(path_.c_str());
  close(fd_);
}

}  // namespace neuromod
