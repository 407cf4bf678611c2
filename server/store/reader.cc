#include "server/store/reader.h"

#include <spdlog/spdlog.h>
#include <sqlite3.h>

#include <atomic>
#include <filesystem>

#include "common/platform/file_lock.h"
#include "common/platform/files.h"
#include "server/store/schema.h"

namespace neuromod {
namespace {

constexpr absl::Duration kTryReadingFor = absl::Seconds(20);

// SQLite then takes no locks, makes no files, and sees no journal.
absl::StatusOr<std::unique_ptr<Sqlite>> OpenImmutable(const std::string& path) {
  return Sqlite::Open(path, SQLITE_OPEN_READONLY, "immutable=1");
}

// It has a count of commits. SQLite reads it, since closing the file by other means would drop
// every lock that this process has on it.
std::string HeaderOf(const std::string& path) {
  std::string header(100, '\0');
  sqlite3_file* file = nullptr;
  const auto db = OpenImmutable(path);
  if (db.ok())
    sqlite3_file_control((*db)->handle(), "main", SQLITE_FCNTL_FILE_POINTER,
                         static_cast<void*>(&file));
  if (file != nullptr && file->pMethods != nullptr)
    file->pMethods->xRead(file, header.data(), 100, 0);
  return header;
}

bool IsInWalMode(const std::string& path) { return HeaderOf(path)[18] == 2; }

bool HasJournal(const std::string& path) {
  return Exists(SideFile(path, "-wal")) || Exists(SideFile(path, "-journal"));
}

absl::StatusOr<std::unique_ptr<Sqlite>> OpenHarmlessly(const std::string& path) {
  // A connection that may write can recover from a crash, and removes its side files when it
  // closes. On a shared disk it could take a distant writer's journal for what a crash left.
  const bool may_write = CanWrite(path) && CanWriteBeside(SideFile(path, ""));
  if (may_write &&
      (IsOnLocalDisk(path) || (HasJournal(path) && !FileLock::Holder(LockPath(path))))) {
    return Sqlite::Open(path, SQLITE_OPEN_READWRITE);
  }
  if (!HasJournal(path) && IsInWalMode(path)) return OpenImmutable(path);
  return Sqlite::Open(path, SQLITE_OPEN_READONLY, "readonly_shm=1");
}

absl::Status PrepareToRead(Sqlite& db, const std::string& path) {
  ASSIGN_OR_RETURN(const int format, FormatOf(db, path));
  if (format == 0) {
    return BadInput(path, ": not a neuromod database: it is empty",
                    IsInWalMode(path)
                        ? absl::StrCat(", and what it held was in ", path, "-wal, which is missing")
                        : "");
  }
  RETURN_IF_ERROR(Disguise(db, format));
  db.Script("PRAGMA query_only = ON");
  return db.TakeError();
}

}  // namespace

std::string SideFile(const std::string& path, const std::string& suffix) {
  std::error_code error;
  const std::string real = std::filesystem::weakly_canonical(path, error);
  return (error ? path : real) + suffix;
}

absl::Status CheckFormat(const std::string& path) {
  if (path.empty()) return BadInput("--db: the file's name is empty");
  if (!Exists(path)) return absl::OkStatus();
  if (!std::filesystem::is_regular_file(path)) return BadInput(path, ": not a database file");
  // Its writer has checked it. Any other file may be another program's, and is left just as it is.
  if (FileLock::Holder(LockPath(path))) return absl::OkStatus();
  const bool alone = !HasJournal(path);
  ASSIGN_OR_RETURN(auto db, alone&& IsInWalMode(path) ? OpenImmutable(path) : OpenHarmlessly(path));
  ASSIGN_OR_RETURN(const int format, FormatOf(*db, path));
  static std::atomic<bool> warned = false;
  if (alone && format > 1 && db->Integer("SELECT log_needed FROM upkeep") != 0 &&
      !Exists(LockPath(path)) && !warned.exchange(true)) {
    spdlog::warn(
        "{0} was copied or moved while it was being written, and {0}-wal is missing, so it lacks "
        "the latest work",
        path);
  }
  return absl::OkStatus();
}

absl::StatusOr<std::unique_ptr<Sqlite>> OpenToRead(const std::string& path) {
  if (!Exists(path)) return absl::NotFoundError(absl::StrCat(path, ": there is no such database"));
  RETURN_IF_ERROR(CheckFormat(path));
  ASSIGN_OR_RETURN(auto db, OpenHarmlessly(path));
  RETURN_IF_ERROR(PrepareToRead(*db, path));
  return db;
}

absl::Status ReadBetweenCommits(const std::string& path,
                                const std::function<absl::Status(Sqlite&)>& read) {
  const auto stamp = [&] {
    std::error_code error;
    return std::tuple(HeaderOf(path), std::filesystem::last_write_time(path, error),
                      Exists(SideFile(path, "-journal")));
  };
  const auto once = [&] {
    ASSIGN_OR_RETURN(const auto db, OpenImmutable(path));
    RETURN_IF_ERROR(PrepareToRead(*db, path));
    return read(*db);
  };
  // A host may go on for a moment believing in a file's old size, which looks like damage.
  const absl::Time start = SteadyNow(), doubt_until = start + absl::Seconds(3);
  for (; SteadyNow() - start < kTryReadingFor; absl::SleepFor(absl::Milliseconds(30))) {
    const auto before = stamp();
    if (std::get<bool>(before)) continue;
    absl::Status status = once();
    if (stamp() == before && (!absl::IsInvalidArgument(status) || SteadyNow() > doubt_until))
      return status;
  }
  return absl::AbortedError(absl::StrCat(path,
                                         " keeps changing, and its writer's locks do not reach "
                                         "this host; read it there, or through --access"));
}

}  // namespace neuromod
