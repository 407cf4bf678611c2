#include "server/store/recorder.h"

#include <spdlog/spdlog.h>

namespace neuromod {
namespace {

constexpr absl::Duration kCommitEvery = absl::Milliseconds(900);
constexpr size_t kMaxPendingRows = 50000;

}  // namespace

Recorder::Recorder(Store& store) : store_(store), thread_([this] { CommitRegularly(); }) {}

Recorder::~Recorder() {
  StopWaiting();
  thread_.join();
}

void Recorder::Started(int64_t run, const std::string& fingerprint) {
  const absl::MutexLock lock(&mutex_);
  pending_[run].fingerprint = fingerprint;
}

void Recorder::Add(int64_t run, Progress progress) {
  const absl::MutexLock lock(&mutex_);
  pending_rows_ += 1 + (progress.keep_population ? progress.population->fitness.size() : 0);
  urgent_ |= progress.verdict.has_value() || pending_rows_ >= kMaxPendingRows;
  pending_[run].Add(std::move(progress));
}

void Recorder::Failed(int64_t run, const std::string& cause) {
  const absl::MutexLock lock(&mutex_);
  pending_[run].error = cause;
  urgent_ = true;
}

void Recorder::Paused(int64_t run) {
  const absl::MutexLock lock(&mutex_);
  pending_[run].paused = urgent_ = true;
}

absl::Status Recorder::Flush() {
  const absl::MutexLock commit_lock(&commit_mutex_);
  absl::Status status = unwritten_.empty() ? absl::OkStatus() : store_.Commit(unwritten_);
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

void Recorder::AwaitRoom() {
  const auto room = [this] {
    return stopping_ || (trouble_.ok() && pending_rows_ < kMaxPendingRows);
  };
  const absl::MutexLock lock(&mutex_, absl::Condition(&room));
}

void Recorder::StopWaiting() {
  const absl::MutexLock lock(&mutex_);
  stopping_ = true;
}

void Recorder::CommitRegularly() {
  const auto due = [this] { return stopping_ || (urgent_ && trouble_.ok()); };
  for (absl::Time next = absl::Now() + kCommitEvery;; Flush().IgnoreError()) {
    const absl::MutexLock lock(&mutex_);
    if (!trouble_.ok()) next = absl::Now() + kCommitEvery;  // Readers get a turn between tries.
    mutex_.AwaitWithDeadline(absl::Condition(&due), next);
    if (stopping_) return;
    urgent_ = false;
    next = absl::Now() + kCommitEvery;
  }
}

}  // namespace neuromod
