#include "server/store/recorder.h"

#include <spdlog/spdlog.h>

namespace neuromod {
namespace {

constexpr size_t kMaxPendingRows = 50000;
constexpr absl::Duration kOldestUnsaved = absl::Milliseconds(1600);  // Workers hold some more.

}  // namespace

void Recorder::Started(int64_t run, const std::string& fingerprint) {
  const absl::MutexLock lock(&mutex_);
  pending_[run].fingerprint = fingerprint;
}

void Recorder::Add(int64_t run, Progress progress) {
  const absl::MutexLock lock(&mutex_);
  pending_since_ = std::min(pending_since_, clock_());
  RunUpdate& update = pending_[run];
  pending_rows_ -= update.RequiredRows();
  update.Add(run, std::move(progress));
  pending_rows_ += update.RequiredRows();
  if (pending_rows_ >= kMaxPendingRows) Hurry();
}

void Recorder::CommitSoon() {
  const absl::MutexLock lock(&mutex_);
  Hurry();
}

void Recorder::Failed(int64_t run, const std::string& cause) {
  const absl::MutexLock lock(&mutex_);
  pending_[run].error = cause;
  Hurry();
}

void Recorder::Paused(int64_t run) {
  const absl::MutexLock lock(&mutex_);
  pending_[run].paused = true;
  Hurry();
}

absl::Status Recorder::Flush() {
  const absl::MutexLock commit_lock(&commit_mutex_);
  absl::Status status =
      unwritten_.empty() ? store_.CheckFile() : store_.Commit(unwritten_, rows_to_spare_);
  if (status.ok()) {
    unwritten_.clear();
    {
      const absl::MutexLock lock(&mutex_);
      unwritten_.swap(pending_);
      pending_rows_ = 0;
      committing_since_ = std::exchange(pending_since_, absl::InfiniteFuture());
    }
    if (!unwritten_.empty()) status = store_.Commit(unwritten_, rows_to_spare_);
    if (status.ok()) unwritten_.clear();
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
