#ifndef NEUROMOD_SERVER_STORE_STORE_H_
#define NEUROMOD_SERVER_STORE_STORE_H_

#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "absl/synchronization/mutex.h"
#include "absl/time/time.h"
#include "proto/control.pb.h"
#include "server/run/progress.h"
#include "server/store/updates.h"
#include "server/store/writer.h"

namespace neuromod {

// A run that is queued or running.
struct Unfinished {
  int64_t id = 0;
  int64_t study = 0;
  std::string task;
  int population = 0;
  absl::Time pause_at = absl::InfiniteFuture();
};

// The one writer of a database. Each method is a transaction that is on disk when it returns, or
// fails and changes nothing. Thread-safe.
class Store {
 public:
  // As Writer::Open.
  static absl::StatusOr<std::unique_ptr<Store>> Open(const std::string& path,
                                                     const std::string& holder, bool brief);

  // As those of Writer.
  absl::Status Establish();
  absl::Status CheckFile();
  void Tend();

  // As in changes.h.
  absl::StatusOr<std::vector<int64_t>> Affected(const v1::ChangeRequest& request);
  absl::Status Change(const v1::ChangeRequest& request, const std::vector<int64_t>& runs);
  absl::Status StopRuns(const std::map<int64_t, std::string>& errors);
  // As in edits.h. After a deletion the file shrinks.
  absl::StatusOr<v1::SubmitReply> AddStudy(const v1::SubmitRequest& request);
  absl::StatusOr<std::vector<int64_t>> RunsToEdit(const v1::RunFilter& filter);
  absl::StatusOr<v1::ChangeReply> Edit(const v1::EditRequest& request);
  // As in transfer.h. `from` has passed CheckForImport.
  absl::StatusOr<std::vector<int64_t>> RunsOfSharedStudies(Sqlite& from);
  absl::StatusOr<v1::ImportReply> Import(Sqlite& from);

  absl::Status Commit(const std::map<int64_t, RunUpdate>& updates);
  // Those of `runs` that are behind (populations.h).
  absl::StatusOr<std::vector<int64_t>> Behind(std::vector<int64_t> runs);
  // Stores each checkpoint that is still its run's latest generation.
  absl::Status AddCheckpoints(const std::map<int64_t, std::shared_ptr<const PopulationRows>>& runs);
  absl::Status AddDataset(const std::string& hash, absl::string_view bytes);

  // Those with ids from `first` to `last`.
  absl::StatusOr<std::vector<Unfinished>> ListUnfinished(int64_t first, int64_t last);
  // Fails with kCancelled if the run is neither queued nor running, unless `in_any_state`.
  absl::StatusOr<Checkpoint> Load(int64_t run, bool in_any_state = false);

 private:
  using Body = std::function<absl::Status(Sqlite&)>;

  explicit Store(std::unique_ptr<Writer> writer) : writer_(std::move(writer)) {}

  // Each is one transaction.
  absl::Status Read(const Body& body) ABSL_LOCKS_EXCLUDED(mutex_);
  absl::Status Write(const Body& body) ABSL_LOCKS_EXCLUDED(mutex_);
  // Runs `body` in Read or Write, and returns its value.
  template <typename T>
  absl::StatusOr<T> ValueOf(absl::Status (Store::*transaction)(const Body&),
                            const std::function<absl::StatusOr<T>(Sqlite&)>& body);

  absl::Mutex mutex_;
  const std::unique_ptr<Writer> writer_ ABSL_PT_GUARDED_BY(mutex_);
};

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_STORE_STORE_H_
