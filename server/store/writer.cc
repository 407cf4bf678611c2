#include "server/store/writer.h"

#include <sqlite3.h>

#include <cstdio>

#include "common/platform/files.h"
#include "server/store/reader.h"
#include "server/store/schema.h"

namespace neuromod {
namespace {

constexpr int kMostLogPages = 1000;
// Without a log, a commit that waits for one reader keeps out all others. It gives up before they
// do.
constexpr int kWaitForReadersMs = 2000;

std::pair<uint64_t, uint64_t> LogInodes(const std::string& path) {
  return {InodeOf(SideFile(path, "-wal")), InodeOf(SideFile(path, "-shm"))};
}

absl::Status CheckWritable(const std::string& path) {
  for (const char* suffix : {"", "-wal", "-shm", "-journal"}) {
    const std::string file = SideFile(path, suffix);
    if (!Exists(file) || CanWrite(file)) continue;
    return BadInput(
        file, " cannot be written (", LastError(), "); its owner can change that with chmod",
        *suffix == '\0'
            ? ""
            : ". An empty -wal and its -shm are a reader's leftovers, and can be removed");
  }
  return absl::OkStatus();
}

// A writer that crashed may have left a commit that it had not synced. Readers see it from now on,
// so a loss of power must not take it back.
absl::Status SyncLog(Sqlite& db, const std::string& path) {
  sqlite3_file* log = nullptr;
  sqlite3_file_control(db.handle(), "main", SQLITE_FCNTL_JOURNAL_POINTER, static_cast<void*>(&log));
  if (log == nullptr || log->pMethods == nullptr) return absl::OkStatus();
  const int code = log->pMethods->xSync(log, SQLITE_SYNC_NORMAL);
  return code == SQLITE_OK ? absl::OkStatus()
                           : absl::InternalError(absl::StrCat(path, ": ", sqlite3_errstr(code)));
}

}  // namespace

absl::StatusOr<std::unique_ptr<Writer>> Writer::Open(const std::string& path,
                                                     const std::string& holder, bool brief) {
  RETURN_IF_ERROR(CheckWritable(path));
  RETURN_IF_ERROR(CheckFormat(path));
  auto lock = FileLock::Take(LockPath(path), holder, brief);
  if (absl::IsAlreadyExists(lock.status())) {
    return absl::AlreadyExistsError(absl::StrCat(path, " is in use by ", lock.status().message()));
  }
  RETURN_IF_ERROR(InContext(path, lock.status()));
  // CheckFormat leaves this undone while the last holder seems alive.
  RETURN_IF_ERROR(SetStrayLogsAside(path));
  Sqlite::KeepTemporaryFilesBeside(SideFile(path, ""));
  const bool made = !Exists(path);
  MakeFile(path);  // SQLite would keep the group from writing, whatever the umask.
  ASSIGN_OR_RETURN(auto db, Sqlite::Open(path, SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE));
  ASSIGN_OR_RETURN(const int format, FormatOf(*db, path));
  // EXTRA also syncs the removal of a rollback journal, which is the moment of a commit.
  db->Script("PRAGMA synchronous = EXTRA; PRAGMA journal_size_limit = 16000000");
  db->ZeroDeletedRows();
  db->Script("PRAGMA cache_size = -65536");  // A commit of thousands of runs fits in 64 MiB.
  // The log needs memory that readers share with the writer, which hosts cannot do.
  if (!IsOnLocalDisk(path)) db->Script("PRAGMA journal_mode = DELETE");
  RETURN_IF_ERROR(db->TakeError());
  std::unique_ptr<Writer> writer(new Writer(path, *std::move(lock), std::move(db)));
  const bool has_log = IsOnLocalDisk(path) && Exists(SideFile(path, "-wal"));
  writer->wants_log_ = has_log || (IsOnLocalDisk(path) && !brief);
  writer->provisional_ = made;
  if (IsOld(format)) writer->old_format_ = format;
  if (format == 0) RETURN_IF_ERROR(writer->MigrateNow());  // Readers need its tables.
  if (has_log) RETURN_IF_ERROR(SyncLog(writer->db(), path));
  sqlite3_busy_timeout(writer->db().handle(), kWaitForReadersMs);
  return writer;
}

absl::Status Writer::MigrateNow() {
  if (!old_format_) return absl::OkStatus();
  RETURN_IF_ERROR(db_->Write([&] {
    Migrate(*db_, *old_format_);
    return absl::OkStatus();
  }));
  old_format_.reset();
  return absl::OkStatus();
}

absl::Status Writer::Establish() {
  provisional_ = false;
  RETURN_IF_ERROR(MigrateNow());
  return wants_log_ && !logging_ ? StartLog() : absl::OkStatus();
}

absl::Status Writer::StartLog() {
  // SQLite does not wait for readers before it changes the mode.
  absl::Status status;
  const absl::Time give_up = SteadyNow() + absl::Seconds(5);
  do {
    if (!status.ok()) absl::SleepFor(absl::Milliseconds(10));
    db_->Script("PRAGMA journal_mode = WAL; SELECT * FROM upkeep");
    status = db_->TakeError();
  } while (absl::IsAborted(status) && SteadyNow() < give_up);
  if (status.ok()) status = SyncLog(*db_, path_);
  logging_ = status.ok();
  log_inodes_ = LogInodes(path_);
  log_pages_ = 1;  // An earlier writer may have left some.
  // This takes the place of SQLite's own checkpoints.
  const auto count = [](void* pages, sqlite3*, const char*, int now) {
    *static_cast<int*>(pages) = now;
    return SQLITE_OK;
  };
  sqlite3_wal_hook(db_->handle(), count, &log_pages_);
  return status;
}

Writer::~Writer() {
  if (provisional_ && CheckFile().ok()) std::remove(SideFile(path_, "").c_str());
  if (!logging_ || !CheckFile().ok()) return;
  sqlite3_busy_timeout(db_->handle(), 0);
  // It fails while a reader has the file open, and that reader then empties the log.
  db_->Script("UPDATE upkeep SET log_needed = 0 WHERE log_needed; PRAGMA journal_mode = DELETE");
}

absl::Status Writer::CheckFile() {
  int moved = 0;
  sqlite3_file_control(db_->handle(), "main", SQLITE_FCNTL_HAS_MOVED, &moved);
  if (moved == 0) {
    if (!rescued_.empty()) std::remove(std::exchange(rescued_, "").c_str());
    log_gone_ |= logging_ && LogInodes(path_) != log_inodes_;
    return lock_->Check();
  }
  if (rescued_.empty()) {
    EmptyLog();  // It has not moved with the file.
    const std::string copy = UnusedName(path_ + ".rescued");
    MakeFile(copy, 0600);  // Who could read the file is no longer known.
    db_->Run("VACUUM INTO ?", copy);
    if (db_->TakeError().ok()) rescued_ = copy;
    if (rescued_.empty()) std::remove(copy.c_str());
  }
  return absl::FailedPreconditionError(
      absl::StrCat(path_,
                   " was removed, moved or replaced while it was in use; put it back, or stop this "
                   "program and carry on with ",
                   rescued_.empty() ? "the file where it is now"
                                    : "--db " + rescued_ + ", which has all that was saved"));
}

void Writer::EmptyLog() {
  int pages = 0, copied = 0;
  const bool emptied = sqlite3_wal_checkpoint_v2(db_->handle(), "main", SQLITE_CHECKPOINT_PASSIVE,
                                                 &pages, &copied) == SQLITE_OK &&
                       copied == pages;
  if (emptied) log_pages_ = 0;
  marked_ = false;
}

absl::Status Writer::Transaction(const std::function<absl::Status()>& body) {
  bool needless = false;
  const absl::Status status = db_->Write([&] {
    if (old_format_) Migrate(*db_, *old_format_);
    if (!logging_) Restamp(*db_, /*log_needed=*/false);
    if (logging_ && log_pages_ == 0) ForgetLastStamp(*db_);
    db_->Run("UPDATE upkeep SET log_needed = 0 WHERE log_needed");
    const int changes = sqlite3_total_changes(db_->handle());
    RETURN_IF_ERROR(body());
    needless = !logging_ && sqlite3_total_changes(db_->handle()) == changes;
    return needless ? absl::CancelledError("") : absl::OkStatus();
  });
  if (needless && absl::IsCancelled(status)) return absl::OkStatus();
  RETURN_IF_ERROR(status);
  old_format_.reset();
  Establish().IgnoreError();  // If the log cannot start now, the next transaction tries again.
  return absl::OkStatus();
}

absl::Status Writer::Read(const std::function<absl::Status()>& body) {
  return old_format_ ? Transaction(body) : db_->Read(body);
}

absl::Status Writer::Write(const std::function<absl::Status()>& body) {
  RETURN_IF_ERROR(CheckFile());
  written_ = true;
  absl::Status status;
  if (logging_ && (!marked_ || log_pages_ > kMostLogPages)) {
    Restamp(*db_, /*log_needed=*/true);
    status = db_->TakeError();
    if (status.ok()) EmptyLog();
    marked_ = true;
  }
  if (status.ok()) status = Transaction(body);
  // On a full disk, the log may be what takes the room.
  if (logging_ && (log_gone_ || absl::IsInternal(status))) EmptyLog();
  return status;
}

absl::Status Writer::Shrink() {
  const bool stepwise = db_->Integer("PRAGMA auto_vacuum") != 0;
  db_->Script(stepwise ? "PRAGMA incremental_vacuum" : "PRAGMA auto_vacuum = INCREMENTAL; VACUUM");
  return db_->TakeError();
}

void Writer::TruncateLog() {
  if (!logging_) return;
  marked_ = false;
  log_has_deleted_text_ =
      sqlite3_wal_checkpoint_v2(db_->handle(), "main", SQLITE_CHECKPOINT_TRUNCATE, nullptr,
                                nullptr) != SQLITE_OK;
}

void Writer::Tend() {
  if (log_has_deleted_text_) {
    sqlite3_busy_timeout(db_->handle(), 0);
    TruncateLog();
    sqlite3_busy_timeout(db_->handle(), kWaitForReadersMs);
  }
  const bool idle = !std::exchange(written_, false);
  if (!logging_ || !(idle || log_gone_) || (log_pages_ == 0 && !marked_) || !CheckFile().ok())
    return;
  db_->Run("UPDATE upkeep SET log_needed = 0 WHERE log_needed");  // After a write that failed.
  if (db_->TakeError().ok()) EmptyLog();
}

}  // namespace neuromod
