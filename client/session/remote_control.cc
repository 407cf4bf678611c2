#include "client/session/remote_control.h"

#include <filesystem>

#include "absl/strings/match.h"
#include "absl/synchronization/mutex.h"
#include "common/platform/clock.h"
#include "common/platform/process.h"
#include "common/rpc/channel.h"
#include "common/rpc/file_stream.h"
#include "proto/control.grpc.pb.h"
#include "server/store/reader.h"
#include "server/store/transfer.h"

namespace neuromod {
namespace {

using Stub = v1::Control::Stub;

constexpr absl::Duration kFirstAnswerWithin = absl::Seconds(8);
constexpr absl::Duration kRetrySubmitFor = absl::Seconds(60);

// The server's gRPC did not begin the call, so it can be made again.
bool FoundNoThread(const absl::Status& status) {
  return absl::IsResourceExhausted(status) && absl::StrContains(status.message(), "Threadpool");
}

class RemoteControl : public Control {
 public:
  explicit RemoteControl(std::string access_path) : access_path_(std::move(access_path)) {}

  absl::Status Ping() {
    return Call([](Stub& stub, grpc::ClientContext& context) {
      context.set_deadline(absl::ToChronoTime(absl::Now() + kFirstAnswerWithin));
      v1::ListRunsRequest none;
      none.set_after(INT64_MAX);
      v1::ListRunsReply reply;
      return stub.ListRuns(&context, none, &reply);
    });
  }

  // The request's id makes it safe to send again when the reply may have been lost.
  absl::StatusOr<v1::SubmitReply> Submit(const v1::SubmitRequest& request) override {
    const absl::Time give_up = SteadyNow() + kRetrySubmitFor;
    while (true) {
      auto reply = Unary(&Stub::Submit, request);
      if (!absl::IsUnavailable(reply.status()) || SteadyNow() > give_up ||
          !SleepUnlessStopped(absl::Milliseconds(300))) {
        return reply;
      }
    }
  }

  absl::StatusOr<v1::ChangeReply> Change(const v1::ChangeRequest& request) override {
    return Unary(&Stub::Change, request);
  }
  absl::StatusOr<v1::ListRunsReply> ListRuns(const v1::ListRunsRequest& request) override {
    return Unary(&Stub::ListRuns, request);
  }
  absl::StatusOr<v1::ListWorkersReply> ListWorkers() override {
    return Unary(&Stub::ListWorkers, v1::ListWorkersRequest());
  }
  absl::StatusOr<v1::RunDetail> GetRun(const v1::GetRunRequest& request) override {
    return Unary(&Stub::GetRun, request);
  }

  absl::Status Query(const std::string& sql, const PageReader& read) override {
    absl::Status reading;
    const absl::Status status = Call([&](Stub& stub, grpc::ClientContext& context) {
      v1::QueryRequest request;
      request.set_sql(sql);
      const auto pages = stub.Query(&context, request);
      for (v1::QueryPage page; reading.ok() && pages->Read(&page);) reading = read(page);
      if (!reading.ok()) context.TryCancel();
      return pages->Finish();
    });
    return reading.ok() ? status : reading;
  }

  absl::Status UploadDataset(const std::string& bytes) override {
    return Call([&](Stub& stub, grpc::ClientContext& context) {
      v1::DatasetRequest stored;
      const auto chunks = stub.UploadDataset(&context, &stored);
      v1::DatasetChunk chunk;
      for (size_t sent = 0; sent < bytes.size(); sent += kChunkBytes) {
        chunk.set_data(bytes.substr(sent, kChunkBytes));
        if (!chunks->Write(chunk)) break;
      }
      chunks->WritesDone();
      return chunks->Finish();
    });
  }

  absl::StatusOr<v1::ChangeReply> Edit(const v1::EditRequest& request) override {
    return Unary(&Stub::Edit, request);
  }

  absl::Status Export(const v1::ExportRequest& request, const std::string& path) override {
    absl::Status writing;
    const absl::Status status = Call([&](Stub& stub, grpc::ClientContext& context) {
      const auto chunks = stub.Export(&context, request);
      writing = ReceiveFile(*chunks, path);
      if (!writing.ok()) context.TryCancel();
      return chunks->Finish();
    });
    return writing.ok() ? status : writing;
  }

  absl::StatusOr<v1::ImportReply> Import(const std::string& path) override {
    ASSIGN_OR_RETURN(const auto from, OpenToRead(path));
    RETURN_IF_ERROR(CheckForImport(*from, path));
    // A copy is sent, since the file may be in use or have a log.
    const Draft copy(CanWriteBeside(path)
                         ? path
                         : (std::filesystem::temp_directory_path() / "neuromod").string(),
                     path, 0600);
    RETURN_IF_ERROR(BackUp(*from, copy.path()));
    v1::ImportReply reply;
    RETURN_IF_ERROR(Call([&](Stub& stub, grpc::ClientContext& context) {
      const auto chunks = stub.Import(&context, &reply);
      if (absl::IsInternal(SendFile(copy.path(), *chunks))) context.TryCancel();
      chunks->WritesDone();
      return chunks->Finish();
    }));
    return reply;
  }

 private:
  template <typename Request, typename Reply>
  absl::StatusOr<Reply> Unary(grpc::Status (Stub::*method)(grpc::ClientContext*, const Request&,
                                                           Reply*),
                              const Request& request) {
    Reply reply;
    RETURN_IF_ERROR(Call([&](Stub& stub, grpc::ClientContext& context) {
      return (stub.*method)(&context, request, &reply);
    }));
    return reply;
  }

  absl::Status Call(const std::function<grpc::Status(Stub&, grpc::ClientContext&)>& call) {
    const absl::MutexLock lock(&mutex_);
    if (connection_.channel == nullptr) {
      ASSIGN_OR_RETURN(const Access access, ReadAccess(access_path_));
      connection_ = Connect(access);
    }
    absl::Status status;
    const absl::Time give_up = SteadyNow() + kRetrySubmitFor;
    do {
      status =
          FromGrpc(call(*v1::Control::NewStub(connection_.channel), *connection_.NewContext()));
    } while (FoundNoThread(status) && SteadyNow() < give_up &&
             SleepUnlessStopped(absl::Milliseconds(50)));
    if (absl::IsUnauthenticated(status)) return InContext(access_path_, status);
    if (!absl::IsUnavailable(status) && !absl::IsDeadlineExceeded(status) &&
        !absl::IsCancelled(status)) {
      return status;
    }
    connection_.channel = nullptr;
    absl::string_view cause = status.message();  // gRPC's chain of causes ends with the real one.
    if (const size_t last = cause.rfind(": "); last != cause.npos) cause.remove_prefix(last + 2);
    return absl::UnavailableError(absl::StrCat("no coordinator answers at ", connection_.address,
                                               ", the address in ", access_path_, " (", cause,
                                               "); start one with `neuromod-server --db FILE`"));
  }

  const std::string access_path_;
  absl::Mutex mutex_;
  Connection connection_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace

absl::StatusOr<std::unique_ptr<Control>> ControlOfRemote(const std::string& access_path) {
  auto control = std::make_unique<RemoteControl>(access_path);
  const absl::Status status = control->Ping();
  if (absl::IsNotFound(status)) {
    return absl::UnavailableError(absl::StrCat("no coordinator has written its access file (",
                                               status.message(),
                                               "); start one with `neuromod-server --db FILE`"));
  }
  RETURN_IF_ERROR(status);
  return control;
}

}  // namespace neuromod
