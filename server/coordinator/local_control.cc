#include "server/coordinator/local_control.h"

#include <mutex>

#include "common/platform/process.h"
#include "server/coordinator/coordinator.h"
#include "server/store/query.h"
#include "server/store/records.h"
#include "server/store/schema.h"

namespace neuromod {
namespace {

// Each read has a connection of its own, so that none waits for the writer or for another.
class LocalControl : public Control {
 public:
  LocalControl(std::string path, Coordinator* coordinator)
      : path_(std::move(path)), coordinator_(coordinator) {}

  absl::StatusOr<v1::SubmitReply> Submit(const v1::SubmitRequest& request) override {
    ASSIGN_OR_RETURN(const auto writer, Writer());
    return writer->Submit(request);
  }

  absl::StatusOr<v1::ChangeReply> Change(const v1::ChangeRequest& request) override {
    RETURN_IF_ERROR(OpenToRead(path_).status());
    ASSIGN_OR_RETURN(const auto writer, Writer());
    return writer->Change(request);
  }

  absl::Status UploadDataset(const std::string& bytes) override {
    ASSIGN_OR_RETURN(const auto writer, Writer());
    return writer->AddDataset(bytes);
  }

  absl::StatusOr<v1::ListRunsReply> ListRuns(const v1::ListRunsRequest& request) override {
    ASSIGN_OR_RETURN(const auto db, PollingReader());
    ASSIGN_OR_RETURN(v1::ListRunsReply reply, ReadRuns(*db, request));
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
    ASSIGN_OR_RETURN(const auto db, OpenToRead(path_));
    ASSIGN_OR_RETURN(v1::RunDetail detail, ReadRun(*db, request));
    Explain(Attended(), *detail.mutable_status());
    return detail;
  }

  absl::Status Query(const std::string& sql, const PageReader& read) override {
    ASSIGN_OR_RETURN(const auto db, OpenToRead(path_));
    return RunQuery(*db, sql, read);
  }

 private:
  // The coordinator, or one with no workers that lasts for one change.
  absl::StatusOr<std::shared_ptr<Coordinator>> Writer() const {
    if (coordinator_ != nullptr) return std::shared_ptr<Coordinator>(coordinator_, [](auto*) {});
    return Coordinator::Open(
        {path_, absl::StrCat("a neuromod command (", ThisProcess(), "); try again"), {}});
  }

  // Whoever shows progress lists runs again and again, and opening costs more than the list. So
  // beside a coordinator one connection is kept, for whoever finds it free.
  absl::StatusOr<std::shared_ptr<Sqlite>> PollingReader() {
    if (coordinator_ == nullptr || !kept_mutex_.try_lock()) return OpenToRead(path_);
    std::shared_ptr<void> unlock(nullptr, [this](void*) { kept_mutex_.unlock(); });
    if (kept_ == nullptr) {
      ASSIGN_OR_RETURN(kept_, OpenToRead(path_));
    }
    return std::shared_ptr<Sqlite>(unlock, kept_.get());
  }

  bool Attended() const { return coordinator_ != nullptr || FileLock::Holder(LockPath(path_)); }

  void Explain(bool attended, v1::RunStatus& run) const {
    if (!IsActive(run)) return;
    if (coordinator_ != nullptr) run.set_waiting(coordinator_->Waiting(run));
    if (attended) return;
    run.set_waiting(absl::StrCat("no coordinator has this database open; carry on here with ",
                                 "`neuromod resume`, or start neuromod-server on it"));
  }

  const std::string path_;
  Coordinator* const coordinator_;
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
