#include "server/coordinator/local_control.h"

#include <mutex>

#include "common/platform/files.h"
#include "common/platform/process.h"
#include "server/coordinator/catch_up.h"
#include "server/coordinator/coordinator.h"
#include "server/store/query.h"
#include "server/store/reader.h"
#include "server/store/records.h"
#include "server/store/transfer.h"

namespace neuromod {
namespace {

// Each read has a connection of its own, so that none waits for the writer or for another.
class LocalControl : public Control {
 public:
  LocalControl(std::string path, Coordinator* coordinator)
      : path_(std::move(path)), coordinator_(coordinator) {}

  absl::StatusOr<v1::SubmitReply> Submit(const v1::SubmitRequest& request) override {
    ASSIGN_OR_RETURN(const auto writer, ToWrite());
    return writer->Submit(request);
  }

  absl::StatusOr<v1::ChangeReply> Change(const v1::ChangeRequest& request) override {
    RETURN_IF_ERROR(ReadAsStored([](Sqlite&) { return absl::OkStatus(); }));
    ASSIGN_OR_RETURN(const auto writer, ToWrite());
    return writer->Change(request);
  }

  absl::Status UploadDataset(const std::string& bytes) override {
    ASSIGN_OR_RETURN(const auto writer, ToWrite());
    return writer->AddDataset(bytes);
  }

  absl::StatusOr<v1::ChangeReply> Edit(const v1::EditRequest& request) override {
    RETURN_IF_ERROR(ReadAsStored([](Sqlite&) { return absl::OkStatus(); }));
    ASSIGN_OR_RETURN(const auto writer, ToWrite());
    return writer->Edit(request);
  }

  absl::Status Export(const v1::ExportRequest& request, const std::string& path) override {
    if (request.studies().empty())
      return ReadAsStored([&](Sqlite& db) { return BackUp(db, path); });
    return Read([&](Sqlite& db) {
      RETURN_IF_ERROR(
          ExportStudies(db, {request.studies().begin(), request.studies().end()}, path));
      // Unfinished runs are paused in the export.
      ASSIGN_OR_RETURN(const auto store, Store::Open(path, "an export", /*brief=*/true));
      ASSIGN_OR_RETURN(const std::vector<int64_t> runs, store->RunsOfSharedStudies(db));
      return CatchUp(*store, runs);
    });
  }

  absl::StatusOr<v1::ImportReply> Import(const std::string& path) override {
    ASSIGN_OR_RETURN(const auto from, OpenToRead(path));
    RETURN_IF_ERROR(CheckForImport(*from, path));
    const bool is_new = !Exists(path_);
    ASSIGN_OR_RETURN(const auto writer, ToWrite());
    if (is_new) LimitAccess(path_, path);
    return writer->Import(*from);
  }

  absl::StatusOr<v1::ListRunsReply> ListRuns(const v1::ListRunsRequest& request) override {
    v1::ListRunsReply reply;
    RETURN_IF_ERROR(Poll([&](Sqlite& db) {
      ASSIGN_OR_RETURN(reply, ReadRuns(db, request));
      return absl::OkStatus();
    }));
    const bool attended = Attended();
    for (v1::RunStatus& run : *reply.mutable_runs()) Explain(attended, run);
    return reply;
  }

  absl::StatusOr<v1::ListWorkersReply> ListWorkers() override {
    if (coordinator_ != nullptr) return coordinator_->Workers();
    return absl::UnavailableError(
        "there is no coordinator to ask; start one with `neuromod-server --db FILE`, or name its "
        "folder with --access");
  }

  absl::StatusOr<v1::RunDetail> GetRun(const v1::GetRunRequest& request) override {
    v1::RunDetail detail;
    RETURN_IF_ERROR(Read([&](Sqlite& db) {
      ASSIGN_OR_RETURN(detail, ReadRun(db, request));
      return absl::OkStatus();
    }));
    Explain(Attended(), *detail.mutable_status());
    return detail;
  }

  absl::Status Query(const std::string& sql, const PageReader& read) override {
    if (!IsOutOfReach()) return Read([&](Sqlite& db) { return RunQuery(db, sql, read); });
    std::vector<v1::QueryPage> pages;
    RETURN_IF_ERROR(Read([&](Sqlite& db) {
      pages.clear();
      return RunQuery(db, sql, [&](const v1::QueryPage& page) {
        pages.push_back(page);
        return absl::OkStatus();
      });
    }));
    for (const v1::QueryPage& page : pages) RETURN_IF_ERROR(read(page));
    return absl::OkStatus();
  }

 private:
  bool IsOutOfReach() const {
    return coordinator_ == nullptr && FileLock::IsHeldOutOfReach(LockPath(path_));
  }

  absl::Status Read(const Reading& read) {
    return ReadAsStored([&](Sqlite& stored) { return migrated_.Read(stored, read); });
  }

  absl::Status ReadAsStored(const Reading& read) const {
    if (IsOutOfReach()) return ReadBetweenCommits(path_, read);
    if (coordinator_ != nullptr && !Exists(path_)) RETURN_IF_ERROR(coordinator_->Trouble());
    ASSIGN_OR_RETURN(const auto db, OpenAsStored(path_));
    return read(*db);
  }

  // The coordinator, or one with no workers that lasts for one change.
  absl::StatusOr<std::shared_ptr<Coordinator>> ToWrite() const {
    if (coordinator_ != nullptr) return std::shared_ptr<Coordinator>(coordinator_, [](auto*) {});
    return Coordinator::Open(
        {.database = path_,
         .holder = absl::StrCat("a neuromod command (", ThisProcess(), "); try again"),
         .fingerprints = {},
         .brief = true});
  }

  // Whoever shows progress lists runs again and again, and opening costs more than the list. So
  // beside a coordinator one connection is kept, for whoever finds it free.
  absl::Status Poll(const Reading& read) {
    const std::unique_lock lock(kept_mutex_, std::try_to_lock);
    if (coordinator_ == nullptr || !lock) return Read(read);
    if (kept_ == nullptr) {
      ASSIGN_OR_RETURN(kept_, OpenAsStored(path_));
    }
    return migrated_.Read(*kept_, read);
  }

  bool Attended() const { return coordinator_ != nullptr || FileLock::Holder(LockPath(path_)); }

  void Explain(bool attended, v1::RunStatus& run) const {
    if (!IsActive(run)) return;
    if (coordinator_ != nullptr) run.set_waiting(coordinator_->Waiting(run));
    if (attended) return;
    run.set_unattended(true);
    run.set_waiting(absl::StrCat("no coordinator has this database open; carry on here with ",
                                 "`neuromod resume`, or start neuromod-server on it"));
  }

  const std::string path_;
  Coordinator* const coordinator_;
  MigratedCopy migrated_;
  std::mutex kept_mutex_;
  std::unique_ptr<Sqlite> kept_;
};

}  // namespace

std::unique_ptr<Control> ControlOf(Coordinator& coordinator) {
  return std::make_unique<LocalControl>(coordinator.database(), &coordinator);
}

std::unique_ptr<Control> ControlOfDatabase(const std::string& path) {
  return std::make_unique<LocalControl>(path, nullptr);
}

}  // namespace neuromod
