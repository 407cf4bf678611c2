#ifndef NEUROMOD_COMMON_RPC_CONTROL_H_
#define NEUROMOD_COMMON_RPC_CONTROL_H_

#include <functional>
#include <string>

#include "common/base/status.h"
#include "common/rpc/run_state.h"
#include "proto/control.pb.h"

namespace neuromod {

// The Control service of proto/control.proto, wherever it is: across the network, in this process,
// or a database on its own. Thread-safe.
class Control {
 public:
  using PageReader = std::function<absl::Status(const v1::QueryPage&)>;

  virtual ~Control() = default;

  virtual absl::StatusOr<v1::SubmitReply> Submit(const v1::SubmitRequest& request) = 0;
  virtual absl::StatusOr<v1::ChangeReply> Change(const v1::ChangeRequest& request) = 0;
  virtual absl::StatusOr<v1::ListRunsReply> ListRuns(const v1::ListRunsRequest& request) = 0;
  virtual absl::StatusOr<v1::ListWorkersReply> ListWorkers() = 0;
  virtual absl::StatusOr<v1::RunDetail> GetRun(const v1::GetRunRequest& request) = 0;
  // Calls `read` for each page, and at least once unless it fails.
  virtual absl::Status Query(const std::string& sql, const PageReader& read) = 0;
  virtual absl::Status UploadDataset(const std::string& bytes) = 0;
  virtual absl::StatusOr<v1::ChangeReply> Edit(const v1::EditRequest& request) = 0;
  // These take the path of a file on the caller's machine. Export writes over that of a Draft, and
  // may leave a part if it fails.
  virtual absl::Status Export(const v1::ExportRequest& request, const std::string& path) = 0;
  virtual absl::StatusOr<v1::ImportReply> Import(const std::string& path) = 0;

  // Every page of ListRuns.
  absl::StatusOr<std::vector<v1::RunStatus>> AllRuns(const v1::RunFilter& filter) {
    v1::ListRunsRequest request;
    *request.mutable_filter() = filter;
    std::vector<v1::RunStatus> runs;
    while (true) {
      ASSIGN_OR_RETURN(const v1::ListRunsReply page, ListRuns(request));
      runs.insert(runs.end(), page.runs().begin(), page.runs().end());
      if (!page.more()) return runs;
      request.set_after(runs.back().id());
    }
  }
};

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_RPC_CONTROL_H_
