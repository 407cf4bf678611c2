#include <algorithm>

#include "common/platform/clock.h"
#include "common/rpc/channel.h"
#include "common/rpc/file_stream.h"
#include "common/spec/resolve.h"
#include "proto/control.grpc.pb.h"
#include "server/coordinator/coordinator.h"
#include "server/coordinator/local_control.h"
#include "server/service/services.h"

namespace neuromod {
namespace {

constexpr double kSubmitBurst = 200, kSubmitsASecond = 5;

class ControlService : public v1::Control::Service {
 public:
  explicit ControlService(Coordinator& coordinator)
      : control_(ControlOf(coordinator)), database_(coordinator.database()) {}

  grpc::Status Submit(grpc::ServerContext*, const v1::SubmitRequest* request,
                      v1::SubmitReply* reply) override {
    if (const absl::Status status = CountSubmit(); !status.ok()) return ToGrpc(status);
    return Answer(control_->Submit(*request), reply);
  }

  grpc::Status Change(grpc::ServerContext*, const v1::ChangeRequest* request,
                      v1::ChangeReply* reply) override {
    return Answer(control_->Change(*request), reply);
  }

  grpc::Status ListRuns(grpc::ServerContext*, const v1::ListRunsRequest* request,
                        v1::ListRunsReply* reply) override {
    return Answer(control_->ListRuns(*request), reply);
  }

  grpc::Status ListWorkers(grpc::ServerContext*, const v1::ListWorkersRequest*,
                           v1::ListWorkersReply* reply) override {
    return Answer(control_->ListWorkers(), reply);
  }

  grpc::Status GetRun(grpc::ServerContext*, const v1::GetRunRequest* request,
                      v1::RunDetail* reply) override {
    return Answer(control_->GetRun(*request), reply);
  }

  grpc::Status Query(grpc::ServerContext*, const v1::QueryRequest* request,
                     grpc::ServerWriter<v1::QueryPage>* pages) override {
    return ToGrpc(control_->Query(request->sql(), [&](const v1::QueryPage& page) {
      return pages->Write(page) ? absl::OkStatus() : absl::CancelledError("the client has gone");
    }));
  }

  grpc::Status UploadDataset(grpc::ServerContext* context,
                             grpc::ServerReader<v1::DatasetChunk>* chunks,
                             v1::DatasetRequest* reply) override {
    return Answer(StoreDataset(*context, *chunks), reply);
  }

  grpc::Status Edit(grpc::ServerContext*, const v1::EditRequest* request,
                    v1::ChangeReply* reply) override {
    return Answer(control_->Edit(*request), reply);
  }

  grpc::Status Export(grpc::ServerContext*, const v1::ExportRequest* request,
                      grpc::ServerWriter<v1::DatasetChunk>* chunks) override {
    const Draft copy(database_);
    const absl::Status status = control_->Export(*request, copy.path());
    return ToGrpc(status.ok() ? SendFile(copy.path(), *chunks) : status);
  }

  grpc::Status Import(grpc::ServerContext* context, grpc::ServerReader<v1::DatasetChunk>* chunks,
                      v1::ImportReply* reply) override {
    const Draft copy(database_);
    absl::Status status = CountSubmit();
    if (status.ok()) status = ReceiveFile(*chunks, copy.path());
    if (context->IsCancelled()) status = absl::CancelledError("the upload was cut short");
    return status.ok() ? Answer(control_->Import(copy.path()), reply) : ToGrpc(status);
  }

 private:
  template <typename Reply>
  static grpc::Status Answer(absl::StatusOr<Reply> result, Reply* reply) {
    if (!result.ok()) return ToGrpc(result.status());
    *reply = *std::move(result);
    return grpc::Status::OK;
  }

  absl::StatusOr<v1::DatasetRequest> StoreDataset(const grpc::ServerContext& context,
                                                  grpc::ServerReader<v1::DatasetChunk>& chunks) {
    RETURN_IF_ERROR(CountSubmit());
    std::string bytes;
    for (v1::DatasetChunk chunk; chunks.Read(&chunk);) {
      bytes += chunk.data();
      if (bytes.size() > kMaxDatasetBytes) return BadInput("a data set is at most 256 MiB");
    }
    if (context.IsCancelled()) return absl::CancelledError("the upload was cut short");
    RETURN_IF_ERROR(control_->UploadDataset(bytes));
    v1::DatasetRequest stored;
    stored.set_hash(DatasetHash(bytes));
    return stored;
  }

  // A token bucket.
  absl::Status CountSubmit() {
    const absl::MutexLock lock(&mutex_);
    const absl::Time now = SteadyNow();
    const double earned =
        kSubmitsASecond * absl::ToDoubleSeconds(now - std::exchange(counted_, now));
    allowance_ = std::min(kSubmitBurst, allowance_ + std::max(earned, 0.0));
    if (allowance_ < 1) {
      return absl::ResourceExhaustedError(absl::StrCat(
          "too many submits: the limit is ", kSubmitsASecond, " a second after the first ",
          kSubmitBurst, "; put many runs in one study with `repeats` or [sweep]"));
    }
    --allowance_;
    return absl::OkStatus();
  }

  const std::unique_ptr<Control> control_;
  const std::string database_;
  absl::Mutex mutex_;
  double allowance_ ABSL_GUARDED_BY(mutex_) = kSubmitBurst;
  absl::Time counted_ ABSL_GUARDED_BY(mutex_) = SteadyNow();
};

}  // namespace

std::unique_ptr<grpc::Service> MakeControlService(Coordinator& coordinator) {
  return std::make_unique<ControlService>(coordinator);
}

}  // namespace neuromod
