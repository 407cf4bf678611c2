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
  db.Script("PRAGMA query_only = ON");
  return db.TakeError();
}

// Text that changes with each commit to the file or its log.
std::string VersionOf(const std::string& path) {
  std::string version = HeaderOf(path);
  for (const std::string& file : {path, SideFile(path, "-wal")}) {
    std::error_code error;
    if (std::filesystem::file_size(file, error) == 0 || error) continue;
    absl::StrAppend(&version, " ",
                    std::filesystem::last_write_time(file, error).time_since_epoch().count());
  }
  return version;
}

bool IsOldFile(Sqlite& db) { return IsOld(static_cast<int>(db.Integer("PRAGMA user_version"))); }

absl::StatusOr<std::unique_ptr<Sqlite>> CopyAndMigrate(Sqlite& stored) {
  const std::string name = stored.path() + " (in a temporary copy, since its format is older)";
  ASSIGN_OR_RETURN(auto copy, Sqlite::OpenTemporary(name));
  // The file may come from anyone, so no code in its schema runs.
  sqlite3_db_config(copy->handle(), SQLITE_DBCONFIG_ENABLE_TRIGGER, 0, nullptr);
  copy->Script("PRAGMA trusted_schema = OFF; PRAGMA journal_mode = OFF");
  copy->Script("PRAGMA cache_size = -65536");  // A copy of up to 64 MiB needs no disk.
  int format = 0;
  RETURN_IF_ERROR(stored.Read([&] {
    ASSIGN_OR_RETURN(format, FormatOf(stored, stored.path()));
    sqlite3_backup* backup = sqlite3_backup_init(copy->handle(), "main", stored.handle(), "main");
    const int code = backup == nullptr ? SQLITE_NOMEM : sqlite3_backup_step(backup, -1);
    sqlite3_backup_finish(backup);
    if (code == SQLITE_DONE) return absl::OkStatus();
    return absl::InternalError(
        absl::StrCat(name, ": ", sqlite3_errstr(code), "; TMPDIR names the folder for the copy"));
  }));
  const absl::Status migrated = copy->Write([&] {
    Migrate(*copy, format);
    return absl::OkStatus();
  });
  RETURN_IF_ERROR(migrated);
  RETURN_IF_ERROR(PrepareToRead(*copy, name));
  return copy;
}

}  // namespace

absl::Status CheckFormat(const std::string& path) {
  if (path.empty()) return BadInput("--db: the file's name is empty");
  if (!Exists(path)) return absl::OkStatus();
  if (!std::filesystem::is_regular_file(path)) return BadInput(path, ": not a database file");
  if (const auto holder = FileLock::Holder(LockPath(path))) {
    if (!HasLogButNeedsNone(path)) return absl::OkStatus();  // Its writer has checked it.
    return absl::FailedPreconditionError(absl::StrCat(
        path, " was replaced while it was in use; first stop its writer, which is ", *holder));
  }
  if (const std::vector<std::string> stray = StrayLogs(path); !stray.empty()) {
    const auto lock = FileLock::Take(LockPath(path), "a neuromod command", /*brief=*/true);
    RETURN_IF_ERROR(
        InContext(stray[0] + " belongs to another file, and cannot be moved", lock.status()));
    RETURN_IF_ERROR(SetStrayLogsAside(path));
  }
  // It may be another program's file, which is left just as it is.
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

absl::StatusOr<std::unique_ptr<Sqlite>> OpenAsStored(const std::string& path) {
  if (!Exists(path)) return absl::NotFoundError(absl::StrCat(path, ": there is no such database"));
  RETURN_IF_ERROR(CheckFormat(path));
  ASSIGN_OR_RETURN(auto db, OpenHarmlessly(path));
  RETURN_IF_ERROR(PrepareToRead(*db, path));
  return db;
}

absl::StatusOr<std::unique_ptr<Sqlite>> OpenToRead(const std::string& path) {
  ASSIGN_OR_RETURN(auto db, OpenAsStored(path));
  if (IsOldFile(*db)) return CopyAndMigrate(*db);
  return db;
}

absl::Status MigratedCopy::Read(Sqlite& stored, const Reading& read) {
  if (!IsOldFile(stored)) return read(stored);
  const absl::MutexLock lock(&mutex_);
  if (const std::string now = VersionOf(stored.path()); copy_ == nullptr || now != version_) {
    copy_ = nullptr;
    ASSIGN_OR_RETURN(copy_, CopyAndMigrate(stored));
    version_ = now;
  }
  return read(*copy_);
}

absl::Status ReadBetweenCommits(const std::string& path, const Reading& read) {
  const auto state = [&] { return std::pair(VersionOf(path), Exists(SideFile(path, "-journal"))); };
  const auto once = [&] {
    ASSIGN_OR_RETURN(const auto db, OpenImmutable(path));
    RETURN_IF_ERROR(PrepareToRead(*db, path));
    return read(*db);
  };
  // A host may go on for a moment believing in a file's old size, which looks like damage.
  const absl::Time start = SteadyNow(), doubt_until = start + absl::Seconds(3);
  for (; SteadyNow() - start < kTryReadingFor; absl::SleepFor(absl::Milliseconds(30))) {
    const auto before = state();
    if (before.second) continue;
    absl::Status status = once();
    if (state() == before && (!absl::IsInvalidArgument(status) || SteadyNow() > doubt_until))
      return status;
  }
  return absl::AbortedError(absl::StrCat(path,
                                         " keeps changing, and its writer's locks do not reach "
                                         "this host; read it there, or through --access"));
}

}  // namespace neuromod
