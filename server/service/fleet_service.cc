#include <deque>

#include "common/rpc/channel.h"
#include "proto/fleet.grpc.pb.h"
#include "server/coordinator/coordinator.h"
#include "server/service/services.h"
#include "server/service/work_stream.h"
#include "server/store/reader.h"
#include "server/store/records.h"

namespace neuromod {
namespace {

// Sends a range of a data set, a chunk at a time, and then deletes itself.
class DatasetStream : public grpc::ServerWriteReactor<v1::DatasetChunk> {
 public:
  void Send(absl::StatusOr<std::shared_ptr<const std::string>> bytes,
            const v1::DatasetRequest& request) {
    if (!bytes.ok()) return Finish(ToGrpc(bytes.status()));
    if (request.offset() < 0 || request.limit() < 0)
      return Finish(ToGrpc(BadInput("offset, limit: below 0")));
    bytes_ = *std::move(bytes);
    left_ = absl::ClippedSubstr(*bytes_, request.offset(),
                                request.limit() == 0 ? bytes_->size() : request.limit());
    OnWriteDone(true);
  }

  void OnWriteDone(bool ok) override {
    if (!ok || left_.empty()) return Finish(ok ? grpc::Status::OK : grpc::Status::CANCELLED);
    chunk_.set_data(std::string(left_.substr(0, kChunkBytes)));
    left_.remove_prefix(chunk_.data().size());
    StartWrite(&chunk_);
  }

  void OnDone() override { delete this; }

 private:
  std::shared_ptr<const std::string> bytes_;
  absl::string_view left_;
  v1::DatasetChunk chunk_;
};

class FleetService : public v1::Fleet::CallbackService {
 public:
  FleetService(Coordinator& coordinator, const std::atomic<bool>& closing)
      : coordinator_(coordinator), closing_(closing) {}

  WorkReactor* Work(grpc::CallbackServerContext*) override {
    return StartWorkStream(coordinator_, closing_);
  }

  grpc::ServerWriteReactor<v1::DatasetChunk>* FetchDataset(
      grpc::CallbackServerContext*, const v1::DatasetRequest* request) override {
    auto* stream = new DatasetStream;
    reader_.Post([this, stream, request] { stream->Send(Dataset(request->hash()), *request); });
    return stream;
  }

 private:
  // A whole fleet asks for a data set at once and piece by piece, and shares one copy.
  absl::StatusOr<std::shared_ptr<const std::string>> Dataset(const std::string& hash) {
    std::erase_if(datasets_, [](const auto& entry) { return entry.second.expired(); });
    if (auto shared = datasets_[hash].lock()) return shared;
    ASSIGN_OR_RETURN(const auto db, OpenToRead(coordinator_.database()));
    ASSIGN_OR_RETURN(std::string bytes, ReadDataset(*db, hash));
    auto shared = std::make_shared<const std::string>(std::move(bytes));
    datasets_[hash] = shared;
    recent_.push_back(shared);
    if (recent_.size() > 3) recent_.pop_front();
    return shared;
  }

  Coordinator& coordinator_;
  const std::atomic<bool>& closing_;
  // Only `reader_` uses these two.
  std::map<std::string, std::weak_ptr<const std::string>> datasets_;
  std::deque<std::shared_ptr<const std::string>> recent_;  // Between pieces.
  ThreadPool reader_{1};  // gRPC's few threads must not wait for the disk.
};

}  // namespace

std::unique_ptr<grpc::Service> MakeFleetService(Coordinator& coordinator,
                                                const std::atomic<bool>& closing) {
  return std::make_unique<FleetService>(coordinator, closing);
}

}  // namespace neuromod
