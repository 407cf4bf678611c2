#ifndef NEUROMOD_SERVER_STORE_WRITER_H_
#define NEUROMOD_SERVER_STORE_WRITER_H_

#include <functional>
#include <memory>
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
class Writer {
 public:
  // Makes or migrates the file. Fails, and says who has it, if another has it open. `holder`
  // describes this one for that message. Others wait for one that is `brief`.
  static absl::StatusOr<std::unique_ptr<Writer>> Open(const std::string& path,
                                                      const std::string& holder, bool brief);
  Writer(const Writer&) = delete;
  ~Writer();

  // For reading, and inside Write.
  Sqlite& db() { return *db_; }

  // One transaction, which is on disk when this returns, or fails and changes nothing.
  absl::Status Write(const std::function<absl::Status()>& body);

  // Gives the file's free pages back to the disk. The first time, it rewrites the whole file.
  absl::Status Shrink();

  // Fails, and says what to do, if the file is no longer this writer's.
  absl::Status CheckFile();

  // Call it about once a second.
  void Tend();

 private:
  Writer(std::string path, std::unique_ptr<FileLock> lock, std::unique_ptr<Sqlite> db)
      : path_(std::move(path)), lock_(std::move(lock)), db_(std::move(db)) {}

  absl::Status StartLog();
  // Copies the log into the file, as far as readers allow.
  void EmptyLog();

  const std::string path_;
  const std::unique_ptr<FileLock> lock_;
  const std::unique_ptr<Sqlite> db_;
  std::pair<uint64_t, uint64_t> log_inodes_;
  bool logging_ = false;
  bool log_gone_ = false;  // Somebody has removed it, so each commit goes on into the file at once.
  bool marked_ = false;    // Whether the file says that it needs the log.
  bool written_ = false;   // Since the last Tend.
  int log_pages_ = 0;      // 0 if the file is whole.
  std::string rescued_;    // Where a copy is, while the file is gone.
};

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_STORE_WRITER_H_
