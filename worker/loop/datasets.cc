#include "worker/loop/datasets.h"

#include <spdlog/spdlog.h>

#include <algorithm>

#include "common/rpc/channel.h"
#include "common/spec/resolve.h"
#include "proto/fleet.grpc.pb.h"

namespace neuromod {
namespace {

constexpr size_t kCacheBytes = size_t{1} << 30;

constexpr int64_t kFirstPiece = 32 << 10, kLargestPiece = 16 << 20;
constexpr absl::Duration kPieceTakes = absl::Milliseconds(500), kPieceDeadline = absl::Seconds(30);
constexpr absl::Duration kWaitForDownload = absl::Milliseconds(200);

// Adds the rest of a data set to `bytes`, in pieces that each take about half a second. More at
// once could fill the buffers of a slow link, and pings would time out behind it.
absl::Status Fetch(const Connection& connection, const std::string& hash,
                   const std::atomic<bool>& closing, std::string& bytes) {
  v1::DatasetRequest request;
  request.set_hash(hash);
  request.set_limit(kFirstPiece);
  while (!closing && bytes.size() <= kMaxDatasetBytes) {
    request.set_offset(std::ssize(bytes));
    const absl::Time start = SteadyNow();
    const auto context = connection.NewContext();
    context->set_deadline(absl::ToChronoTime(absl::Now() + kPieceDeadline));
    const auto chunks =
        v1::Fleet::NewStub(connection.channel)->FetchDataset(context.get(), request);
    for (v1::DatasetChunk chunk; chunks->Read(&chunk);) {
      bytes += chunk.data();
      if (closing || bytes.size() > kMaxDatasetBytes) context->TryCancel();
    }
    absl::Status status = FromGrpc(chunks->Finish());
    if (absl::IsNotFound(status) || absl::IsInvalidArgument(status)) return status;
    if (!status.ok()) return absl::UnavailableError(status.message());
    if (std::ssize(bytes) - request.offset() < request.limit()) break;
    const bool quick = SteadyNow() - start < kPieceTakes;
    request.set_limit(
        std::clamp(quick ? 2 * request.limit() : request.limit() / 2, kFirstPiece, kLargestPiece));
  }
  if (DatasetHash(bytes) != hash) {
    return absl::DataLossError(absl::StrCat("data set ", hash, " does not match its hash"));
  }
  spdlog::info("fetched data set {} ({} bytes)", hash, bytes.size());
  return absl::OkStatus();
}

}  // namespace

DatasetCache::~DatasetCache() {
  closing_ = true;
  for (const auto& [hash, download] : downloads_) {
    if (download->thread.joinable()) download->thread.join();
  }
}

void DatasetCache::FetchFrom(std::shared_ptr<Connection> connection) {
  const absl::MutexLock lock(&mutex_);
  connection_ = std::move(connection);
}

absl::Status DatasetCache::Finish(const std::string& hash, Download& download) {
  download.thread.join();
  download.ended.Clear();
  if (download.status.ok()) {
    kept_.push_front({hash, std::make_shared<const std::string>(std::move(download.bytes))});
    size_t total = 0;
    kept_.remove_if([&](const Kept& kept) { return (total += kept.bytes->size()) > kCacheBytes; });
  }
  if (!absl::IsUnavailable(download.status)) downloads_.erase(hash);
  return download.status;
}

absl::StatusOr<std::shared_ptr<const std::string>> DatasetCache::Get(const std::string& hash) {
  const absl::MutexLock lock(&mutex_);
  if (const auto found = std::ranges::find(kept_, hash, &Kept::hash); found != kept_.end()) {
    kept_.splice(kept_.begin(), kept_, found);
    return found->bytes;
  }
  if (connection_ == nullptr) return absl::UnavailableError("there is no coordinator");
  const std::shared_ptr<Download> download =
      downloads_.try_emplace(hash, std::make_shared<Download>()).first->second;
  absl::Duration wait;
  if (!download->thread.joinable()) {
    download->thread = std::thread([this, hash, connection = connection_, to = download.get()] {
      to->status = Fetch(*connection, hash, closing_, to->bytes);
      to->ended.Set();
    });
    wait = kWaitForDownload;  // Most are there at once.
  }
  if (!download->ended.WaitFor(wait))
    return absl::UnavailableError("its data set has not come yet");
  RETURN_IF_ERROR(Finish(hash, *download));
  return kept_.front().bytes;
}

}  // namespace neuromod
