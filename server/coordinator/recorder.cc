#include "server/coordinator/recorder.h"

#include <spdlog/spdlog.h>

#include "server/coordinator/catch_up.h"

namespace neuromod {
namespace {

constexpr size_t kMaxPendingRows = 50000;
constexpr absl::Duration kOldestUnsaved = absl::Milliseconds(1600);  // Workers hold some more.

}  // namespace

void Recorder::Started(int64_t run, const std::string& fingerprint) {
  const absl::MutexLock lock(&mutex_);
  pending_.updates[run].fingerprint = fingerprint;
}

void Recorder::Add(int64_t run, Progress progress) {
  const absl::MutexLock lock(&mutex_);
  pending_since_ = std::min(pending_since_, clock_());
  RunUpdate& update = pending_.updates[run];
  pending_rows_ -= update.Rows();
  update.Add(std::move(progress));
  pending_rows_ += update.Rows();
  if (pending_rows_ >= kMaxPendingRows) Hurry();
}

void Recorder::CommitSoon() {
  const absl::MutexLock lock(&mutex_);
  Hurry();
}

void Recorder::Failed(int64_t run, const std::string& cause) {
  const absl::MutexLock lock(&mutex_);
  pending_.stops[run] = cause;
  Hurry();
}

void Recorder::Paused(int64_t run) {
  const absl::MutexLock lock(&mutex_);
  pending_.stops.try_emplace(run);
  Hurry();
}

absl::Status Recorder::Commit() {
  if (!unwritten_.updates.empty()) RETURN_IF_ERROR(store_.Commit(unwritten_.updates));
  unwritten_.updates.clear();
  if (unwritten_.stops.empty()) return absl::OkStatus();
  std::vector<int64_t> runs;
  runs.reserve(unwritten_.stops.size());
  for (const auto& [run, error] : unwritten_.stops) runs.push_back(run);
  RETURN_IF_ERROR(CatchUp(store_, runs));
  RETURN_IF_ERROR(store_.StopRuns(unwritten_.stops));
  unwritten_.stops.clear();
  return absl::OkStatus();
}

absl::Status Recorder::Flush() {
  const absl::MutexLock commit_lock(&commit_mutex_);
  absl::Status status = store_.CheckFile();
  if (status.ok()) status = Commit();
  if (status.ok()) {
    {
      const absl::MutexLock lock(&mutex_);
      std::swap(unwritten_, pending_);
      pending_rows_ = 0;
      committing_since_ = std::exchange(pending_since_, absl::InfiniteFuture());
    }
    status = Commit();
  }
  const absl::MutexLock lock(&mutex_);
  committing_since_ = absl::InfiniteFuture();
  if (!status.ok() && trouble_.ok()) {
    spdlog::error("runs wait until the database can be written: {}", std::string(status.message()));
  }
  if (status.ok() && !trouble_.ok()) spdlog::info("the database can be written again");
  return trouble_ = status;
}

absl::Status Recorder::Trouble() {
  const absl::MutexLock lock(&mutex_);
  return trouble_;
}

bool Recorder::HasRoom() {
  const absl::MutexLock lock(&mutex_);
  return trouble_.ok() && pending_rows_ < kMaxPendingRows &&
         clock_() - std::min(committing_since_, pending_since_) < kOldestUnsaved;
}

// While commits fail, readers get a turn between tries.
void Recorder::Hurry() {
  if (trouble_.ok()) urgent_.Set();
}

}  // namespace neuromod
