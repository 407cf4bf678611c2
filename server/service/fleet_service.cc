#include <spdlog/spdlog.h>

#include <deque>

#include "absl/synchronization/notification.h"
#include "common/rpc/channel.h"
#include "common/text/unicode.h"
#include "proto/fleet.grpc.pb.h"
#include "server/coordinator/coordinator.h"
#include "server/service/services.h"
#include "server/store/reader.h"
#include "server/store/records.h"

namespace neuromod {
namespace {

using WorkStream = grpc::ServerReaderWriter<v1::CoordinatorMessage, v1::WorkerMessage>;

// `message` is the one that was written last.
void WriteLease(const Lease& lease, v1::CoordinatorMessage& message, WorkStream& stream) {
  if (lease.job == nullptr) {
    message.set_drop(lease.id);
  } else {
    v1::Batch& sent = *message.mutable_batch();
    sent = MessageFor(lease, std::move(sent));
  }
  stream.Write(message);
}

class FleetService : public v1::Fleet::Service {
 public:
  FleetService(Coordinator& coordinator, const std::atomic<bool>& closing)
      : coordinator_(coordinator), closing_(closing) {}

  grpc::Status Work(grpc::ServerContext*, WorkStream* stream) override {
    v1::WorkerMessage first;
    if (!stream->Read(&first) || !first.has_hello()) return ToGrpc(BadInput("expected Hello"));
    return ToGrpc(Employ(first.hello(), *stream));
  }

  grpc::Status FetchDataset(grpc::ServerContext*, const v1::DatasetRequest* request,
                            grpc::ServerWriter<v1::DatasetChunk>* chunks) override {
    return ToGrpc([&] {
      ASSIGN_OR_RETURN(const auto bytes, Dataset(request->hash()));
      if (request->offset() < 0 || request->limit() < 0) return BadInput("offset, limit: below 0");
      const size_t first = request->offset(), limit = request->limit();
      const size_t end = limit == 0 ? bytes->size() : std::min(bytes->size(), first + limit);
      v1::DatasetChunk chunk;
      for (size_t sent = first; sent < end; sent += kChunkBytes) {
        chunk.set_data(bytes->substr(sent, std::min(kChunkBytes, end - sent)));
        if (!chunks->Write(chunk)) return absl::CancelledError("the worker has gone");
      }
      return absl::OkStatus();
    }());
  }

 private:
  absl::Status Employ(const v1::Hello& hello, WorkStream& stream) {
    const std::string who =
        absl::StrCat("pid ", hello.pid(), " on ", Printable(hello.host().substr(0, 100)));
    // A thread of its own writes, so that a slow worker holds up no other. The welcome goes first.
    absl::Notification joined;
    absl::StatusOr<int64_t> worker;
    v1::CoordinatorMessage last_message;
    ThreadPool writer(1);
    writer.Post([&] {
      joined.WaitForNotification();
      v1::CoordinatorMessage welcome;
      welcome.set_welcome(worker.value_or(0));
      if (worker.ok()) stream.Write(welcome);
    });
    worker = coordinator_.Join(hello, [&](Lease lease) {
      writer.Post([&, lease = std::move(lease)] { WriteLease(lease, last_message, stream); });
    });
    joined.Notify();
    if (!worker.ok()) {
      spdlog::warn("turned away a worker ({}): {}", who, std::string(worker.status().message()));
      return worker.status();
    }
    spdlog::info("worker {} joined: {}, {} threads, {}", *worker, who, hello.threads(),
                 Printable(hello.simd()));
    absl::Status status = TakeResults(*worker, stream);
    if (!status.ok()) {
      spdlog::error("worker {} ({}): {}", *worker, who, std::string(status.message()));
    }
    if (closing_) coordinator_.Drain(*worker);
    coordinator_.Leave(*worker);
    spdlog::info("worker {} left", *worker);
    return status;
  }

  absl::Status TakeResults(int64_t worker, WorkStream& stream) {
    for (v1::WorkerMessage message; stream.Read(&message);) {
      if (message.has_draining()) coordinator_.Drain(worker);
      if (!message.has_result()) continue;
      if (const absl::Status status = coordinator_.Complete(worker, message.result());
          !status.ok()) {
        return absl::FailedPreconditionError(absl::StrCat(
            "refused its result for batch ", message.result().id(), ": ", status.message()));
      }
    }
    return absl::OkStatus();
  }

  // A whole fleet asks for a data set at once and piece by piece, and shares one copy.
  absl::StatusOr<std::shared_ptr<const std::string>> Dataset(const std::string& hash) {
    const absl::MutexLock lock(&mutex_);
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
  absl::Mutex mutex_;
  std::map<std::string, std::weak_ptr<const std::string>> datasets_ ABSL_GUARDED_BY(mutex_);
  std::deque<std::shared_ptr<const std::string>> recent_
      ABSL_GUARDED_BY(mutex_);  // Between pieces.
};

}  // namespace

std::unique_ptr<grpc::Service> MakeFleetService(Coordinator& coordinator,
                                                const std::atomic<bool>& closing) {
  return std::make_unique<FleetService>(coordinator, closing);
}

}  // namespace neuromod
