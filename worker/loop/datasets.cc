#include "worker/loop/datasets.h"

#include <spdlog/spdlog.h>

#include <algorithm>

#include "common/rpc/channel.h"
#include "common/spec/resolve.h"
#include "proto/fleet.grpc.pb.h"

namespace neuromod {
namespace {

constexpr size_t kCacheBytes = size_t{1} << 30;

absl::StatusOr<std::string> Fetch(const Connection& connection, const std::string& hash) {
  v1::DatasetRequest request;
  request.set_hash(hash);
  const auto context = connection.NewContext();
  const auto chunks = v1::Fleet::NewStub(connection.channel)->FetchDataset(context.get(), request);
  std::string bytes;
  for (v1::DatasetChunk chunk; chunks->Read(&chunk);) {
    bytes += chunk.data();
    if (bytes.size() > kMaxDatasetBytes) context->TryCancel();
  }
  const absl::Status status = FromGrpc(chunks->Finish());
  if (absl::IsCancelled(status) && bytes.size() <= kMaxDatasetBytes) {
    return absl::UnavailableError(status.message());
  }
  RETURN_IF_ERROR(status);
  if (DatasetHash(bytes) != hash) {
    return absl::DataLossError(absl::StrCat("data set ", hash, " does not match its hash"));
  }
  spdlog::info("fetched data set {} ({} bytes)", hash, bytes.size());
  return bytes;
}

}  // namespace

void DatasetCache::FetchFrom(std::shared_ptr<Connection> connection) {
  const absl::MutexLock lock(&connection_mutex_);
  connection_ = std::move(connection);
}

absl::StatusOr<std::shared_ptr<const std::string>> DatasetCache::Get(const std::string& hash) {
  const absl::MutexLock lock(&kept_mutex_);
  if (const auto found = std::ranges::find(kept_, hash, &Kept::hash); found != kept_.end()) {
    kept_.splice(kept_.begin(), kept_, found);
    return found->bytes;
  }
  std::shared_ptr<Connection> connection;
  {
    const absl::MutexLock connection_lock(&connection_mutex_);
    connection = connection_;
  }
  ASSIGN_OR_RETURN(std::string bytes, Fetch(*connection, hash));
  kept_.push_front({hash, std::make_shared<const std::string>(std::move(bytes))});
  size_t total = 0;
  kept_.remove_if([&](const Kept& kept) { return (total += kept.bytes->size()) > kCacheBytes; });
  return kept_.front().bytes;
}

}  // namespace neuromod
