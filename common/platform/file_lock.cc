#include "common/platform/file_lock.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "common/base/digest.h"
#include "common/platform/files.h"
#include "common/platform/process.h"

namespace neuromod {
namespace {

constexpr absl::Duration kRenewEvery = absl::Seconds(1), kRunsOutAfter = absl::Seconds(15);
constexpr absl::Duration kWaitForTurn = absl::Minutes(2);
constexpr char kClaimLine[] = "\nclaim ";

// Open file description locks work on NFS, can be probed, and survive the close of another fd.
bool LockCommand(int fd, int command, struct flock& lock) {
  lock = {};
  lock.l_type = F_WRLCK;
  return fcntl(fd, command, &lock) == 0;
}

// A claim's file, as another process finds it.
struct Claim {
  // Nothing if there is no file.
  static std::optional<Claim> Read(const std::string& path) {
    const int fd = open(path.c_str(), O_RDONLY | O_CLOEXEC);
    if (fd < 0) return errno == ENOENT ? std::nullopt : std::optional(Claim{.locked = true});
    struct flock lock;
    struct stat file = {};
    Claim claim = {ReadFile(path, 8192).value_or(""),
                   LockCommand(fd, F_OFD_GETLK, lock) && lock.l_type != F_UNLCK};
    if (fstat(fd, &file) == 0) claim.renewed = absl::TimeFromTimespec(file.st_mtim);
    close(fd);
    if (const size_t line = claim.text.rfind(kClaimLine); line != std::string::npos) {
      claim.words = absl::StrSplit(claim.text.substr(line), ' ');
    }
    return claim;
  }

  // One that is not was made by an earlier release, on a full disk, or just now.
  bool whole() const { return words.size() == 5; }
  bool brief() const { return whole() && words[1] == "brief"; }
  std::string holder() const {
    return text.empty() ? "another process" : text.substr(0, text.rfind(kClaimLine));
  }

  // Nothing if only time will tell.
  std::optional<bool> Alive() const {
    const std::optional<bool> alive = whole() ? IsAlive(words[2]) : std::nullopt;
    return alive.has_value() || !locked ? alive : true;
  }

  // For those who cannot wait. It allows for a host whose date is somewhat off.
  bool SeemsAlive() const {
    return Alive().value_or(whole() && absl::Now() - renewed < 2 * kRunsOutAfter);
  }

  std::string text = {};
  bool locked = false;
  absl::Time renewed = {};
  std::vector<std::string> words =
      {};  // "claim", its length, the process, a secret, and the count.
};

// Its lock keeps two on one host from both doing this, the second to the first one's new claim.
absl::Status RemoveDeadClaim(const std::string& path, const Claim& dead) {
  const int fd = open(path.c_str(), O_RDWR | O_CLOEXEC);
  struct flock lock;
  const bool contested = fd >= 0 && !LockCommand(fd, F_OFD_SETLK, lock) && errno == EAGAIN;
  const bool same = !contested && ReadFile(path, 8192).value_or("gone") == dead.text;
  const bool stuck = same && unlink(path.c_str()) != 0 && errno != ENOENT;
  const std::string cause = LastError();
  if (fd >= 0) close(fd);
  return stuck ? BadInput("cannot remove ", path, ", whose holder has gone: ", cause)
               : absl::OkStatus();
}

}  // namespace

FileLock::FileLock(std::string path, const std::string& holder, bool brief)
    : path_(std::move(path)),
      text_(absl::StrCat(holder, kClaimLine, brief ? "brief " : "long ", ProcessIdentity(), " ",
                         Secret().substr(0, 16), " ")) {}

absl::StatusOr<std::unique_ptr<FileLock>> FileLock::Take(const std::string& path,
                                                         const std::string& holder, bool brief) {
  std::unique_ptr<FileLock> lock(new FileLock(path, holder, brief));
  const absl::Time start = SteadyNow();
  absl::Time changed = start;
  for (Claim last;; absl::SleepFor(absl::Milliseconds(20))) {
    {
      const absl::MutexLock guard(&lock->mutex_);
      const absl::Status made = lock->Create();
      if (made.ok()) break;
      if (!absl::IsAlreadyExists(made)) return made;
    }
    const std::optional<Claim> claim = Claim::Read(path);
    if (!claim) continue;
    const bool renewed = claim->whole() && last.whole() && claim->words[3] == last.words[3] &&
                         claim->text != last.text;
    if (claim->text != last.text) changed = SteadyNow();
    last = *claim;
    const bool overdue = SteadyNow() - changed > (claim->whole() ? kRunsOutAfter : kRenewEvery);
    if (!claim->Alive().value_or(!overdue)) {
      RETURN_IF_ERROR(RemoveDeadClaim(path, *claim));
      if (SteadyNow() - start < kWaitForTurn) continue;
    }
    const bool refused =
        claim->Alive().value_or(renewed) && !claim->brief() && (overdue || !claim->text.empty());
    if (refused || SteadyNow() - start > kWaitForTurn)
      return absl::AlreadyExistsError(claim->holder());
  }
  lock->renewer_ = std::thread([self = lock.get()] {
    while (!self->released_.WaitFor(kRenewEvery)) {
      const absl::MutexLock guard(&self->mutex_);
      if (self->IsOurs()) self->Renew();
    }
  });
  return lock;
}

absl::Status FileLock::Create() {
  const int fd = open(path_.c_str(), O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
  if (fd < 0 && errno == EEXIST) return absl::AlreadyExistsError("");
  if (fd < 0) return BadInput("cannot create ", path_, ": ", LastError());
  if (struct flock lock; !LockCommand(fd, F_OFD_SETLK, lock)) {
    const bool taken = errno == EAGAIN || errno == EACCES;
    const std::string cause = LastError();
    close(fd);
    if (taken) return absl::AlreadyExistsError("");
    unlink(path_.c_str());
    return BadInput(path_, ": its file system has no locks at all (", cause,
                    "), which SQLite needs; choose another disk");
  }
  if (fd_ >= 0) close(fd_);
  fd_ = fd;
  renewals_ = 0;
  Renew();
  return absl::OkStatus();
}

// On a full disk the lock holds without its text.
void FileLock::Renew() {
  const std::string text = absl::StrCat(text_, renewals_, "\n");
  if (pwrite(fd_, text.data(), text.size(), 0) == std::ssize(text)) ++renewals_;
  if (!IsOnLocalDisk(path_)) fdatasync(fd_);  // Or other hosts would not see it.
  renewed_ = absl::Now();                     // The date, which runs on while a laptop sleeps.
}

bool FileLock::IsOurs() {
  if (lost_) return false;
  const absl::StatusOr<std::string> text = ReadFile(path_, 8192);
  if (absl::IsNotFound(text.status())) {
    // Somebody has tidied it away, unless there was time for another holder to come and go.
    lost_ = absl::Now() - renewed_ > kRunsOutAfter - kRenewEvery || absl::IsAlreadyExists(Create());
  } else if (text.ok()) {
    lost_ = !absl::StartsWith(*text, text_) && (renewals_ > 0 || !absl::StartsWith(text_, *text));
  }
  return !lost_;
}

absl::Status FileLock::Check() {
  const absl::MutexLock guard(&mutex_);
  if (IsOurs()) return absl::OkStatus();
  return absl::FailedPreconditionError(absl::StrCat(
      path_, " was taken over by another program, so this one writes no more; stop it"));
}

std::optional<std::string> FileLock::Holder(const std::string& path) {
  const std::optional<Claim> claim = Claim::Read(path);
  return claim && claim->SeemsAlive() ? std::optional(claim->holder()) : std::nullopt;
}

bool FileLock::IsHeldOutOfReach(const std::string& path) {
  const std::optional<Claim> claim = Claim::Read(path);
  return claim && !claim->locked && claim->SeemsAlive();
}

FileLock::~FileLock() {
  released_.Set();
  if (renewer_.joinable()) renewer_.join();
  const absl::MutexLock guard(&mutex_);
  if (fd_ < 0) return;
  if (IsOurs()) unlink(path_.c_str());
  close(fd_);
}

}  // namespace neuromod
