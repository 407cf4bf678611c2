#ifndef NEUROMOD_SERVER_STORE_WRITER_H_
#define NEUROMOD_SERVER_STORE_WRITER_H_

#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "common/platform/file_lock.h"
#include "server/store/sqlite.h"

namespace neuromod {

// The one connection that writes a database, and the care of its files. Not thread-safe.
//
// On a local disk it uses a write-ahead log, so that readers never hold it up. It empties the log
// into the file when it is idle, and closes the file without one, so that the file can be copied
// alone or read where nothing can be written. While the log holds anything, upkeep.log_needed is 1
// in the file and 0 in the log. So a copy that lacks its log can tell.
//
// Until a transaction has changed a row, the file stays as it was found: an older one is migrated
// inside each transaction, and one that this writer made is removed again at the end. So a command
// that is refused leaves no trace.
class Writer {
 public:
  // Makes the file if there is none. Fails, and says who has it, if another has it open. `holder`
  // describes this one for that message. Others wait for one that is `brief`.
  static absl::StatusOr<std::unique_ptr<Writer>> Open(const std::string& path,
                                                      const std::string& holder, bool brief);
  Writer(const Writer&) = delete;
  ~Writer();

  // The connection, for use inside Read and Write.
  Sqlite& db() { return *db_; }

  // Migrates the file, starts its log, and keeps it even if nothing is ever written.
  absl::Status Establish();

  absl::Status Read(const std::function<absl::Status()>& body);
  // One transaction, which is on disk when this returns, or fails and changes nothing.
  absl::Status Write(const std::function<absl::Status()>& body);

  // Gives the file's free pages back to the disk. The first time, it rewrites the whole file.
  absl::Status Shrink();
  // Cuts the log to nothing, since it may hold deleted text. If a reader is in the way, Tend does
  // so later.
  void TruncateLog();

  // Fails, and says what to do, if the file is no longer this writer's.
  absl::Status CheckFile();

  // Call it about once a second.
  void Tend();

 private:
  Writer(std::string path, std::unique_ptr<FileLock> lock, std::unique_ptr<Sqlite> db)
      : path_(std::move(path)), lock_(std::move(lock)), db_(std::move(db)) {}

  absl::Status MigrateNow();
  // Commits `body` if it changes a row.
  absl::Status Transaction(const std::function<absl::Status()>& body);
  absl::Status StartLog();
  // Copies the log into the file, as far as readers allow.
  void EmptyLog();

  const std::string path_;
  const std::unique_ptr<FileLock> lock_;
  const std::unique_ptr<Sqlite> db_;
  std::pair<uint64_t, uint64_t> log_inodes_;
  std::optional<int> old_format_;  // The file's, until it is migrated.
  bool provisional_ = false;       // Whether this writer made the file, and nothing is in it.
  bool wants_log_ = false, logging_ = false, log_has_deleted_text_ = false;
  bool log_gone_ = false;  // Somebody has removed it, so each commit goes on into the file at once.
  bool marked_ = false;    // Whether the file says that it needs the log.
  bool written_ = false;   // Since the last Tend.
  int log_pages_ = 0;      // 0 if the file is whole.
  std::string rescued_;    // Where a copy is, while the file is gone.
};

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_STORE_WRITER_H_
