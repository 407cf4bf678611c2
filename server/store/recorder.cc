#include "server/store/recorder.h"

#include <spdlog/spdlog.h>

namespace neuromod {
namespace {

constexpr size_t kMaxPendingRows = 50000;

}  // namespace

void Recorder::Started(int64_t run, const std::string& fingerprint) {
  const absl::MutexLock lock(&mutex_);
  pending_[run].fingerprint = fingerprint;
}

void Recorder::Add(int64_t run, Progress progress) {
  const absl::MutexLock lock(&mutex_);
  pending_rows_ += 1 + (progress.keep_population ? progress.population->fitness.size() : 0);
  if (progress.verdict || pending_rows_ >= kMaxPendingRows) Hurry();
  pending_[run].Add(std::move(progress));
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
  absl::Status status = unwritten_.empty() ? store_.CheckFile() : store_.Commit(unwritten_);
  if (status.ok()) {
    unwritten_.clear();
    {
      const absl::MutexLock lock(&mutex_);
      unwritten_.swap(pending_);
      pending_rows_ = 0;
    }
    if (!unwritten_.empty()) status = store_.Commit(unwritten_);
    if (status.ok()) unwritten_.clear();
  }
  const absl::MutexLock lock(&mutex_);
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
  return trouble_.ok() && pending_rows_ < kMaxPendingRows;
}

// While commits fail, readers get a turn between tries.
void Recorder::Hurry() {
  if (trouble_.ok()) urgent_.Set();
}

}  // namespace neuromod
