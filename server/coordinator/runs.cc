// The part of the coordinator that takes runs from the queue through their jobs.

#include <spdlog/spdlog.h>

#include "common/spec/resolve.h"
#include "common/text/json.h"
#include "common/text/unicode.h"
#include "server/coordinator/coordinator.h"

namespace neuromod {
namespace {

// A run that takes longer from one job to the next is left to the pool.
constexpr absl::Duration kQuickTurn = absl::Milliseconds(20);

}  // namespace

void Coordinator::Enqueue(const std::vector<Unfinished>& runs) {
  for (const Unfinished& run : runs) {
    const EntryPtr entry = entries_[run.id] = std::make_shared<Entry>();
    entry->info = run;
    scheduler_.Enqueue(run.id, run.study, run.task, run.population);
    if (run.pause_at != absl::InfiniteFuture()) time_limits_.emplace(run.pause_at, entry);
  }
  Admit();
}

void Coordinator::Admit() {
  for (const int64_t run : scheduler_.Admit(std::bind_front(&Limits::HasRoomForRun, &limits_)))
    Post([this, entry = entries_.at(run)] { Load(entry); });
}

void Coordinator::Stop(int64_t run) {
  entries_.erase(run);
  scheduler_.Remove(run);
}

void Coordinator::Fail(int64_t run, const absl::Status& cause) {
  spdlog::error("run {} failed: {}", run, Printable(cause.message()));
  recorder_.Failed(run, Printable(cause.message(), /*keep_newlines=*/true));
  Stop(run);
  Admit();
}

void Coordinator::PauseOverdue(absl::Time now) {
  while (!time_limits_.empty() && time_limits_.begin()->first <= now) {
    const EntryPtr entry = time_limits_.extract(time_limits_.begin()).mapped().lock();
    if (entry == nullptr || !IsLive(entry)) continue;
    spdlog::info("run {}: paused at its time limit", entry->info.id);
    recorder_.Paused(entry->info.id);
    Stop(entry->info.id);
  }
}

bool Coordinator::IsLive(const EntryPtr& entry) const {
  const auto found = entries_.find(entry->info.id);
  return found != entries_.end() && found->second == entry;
}

void Coordinator::ReleaseIfRoom() {
  if (!recorder_.HasRoom()) return;
  for (auto& work : std::exchange(waiting_for_room_, {})) Post(std::move(work));
}

bool Coordinator::HasRoom(std::function<void()> again) {
  if (recorder_.HasRoom()) return true;
  waiting_for_room_.push_back(std::move(again));
  return false;
}

void Coordinator::Load(const EntryPtr& entry) {
  if (const absl::MutexLock lock(&mutex_);
      !IsLive(entry) || !HasRoom([this, entry] { Load(entry); }))
    return;
  absl::StatusOr<Checkpoint> checkpoint = store_->Load(entry->info.id);
  if (checkpoint.ok() && options_.stops)
    checkpoint->stops = std::bind_front(options_.stops, entry->info.id);
  absl::StatusOr<std::unique_ptr<Run>> run =
      checkpoint.ok() ? Run::Start(*checkpoint) : checkpoint.status();
  {
    const absl::MutexLock lock(&mutex_);
    if (!IsLive(entry)) return;
    if (absl::IsCancelled(run.status())) {
      Stop(entry->info.id);
      return Admit();
    }
    // A disk that fails, or another program's lock, is no fault of the run.
    if (absl::IsInternal(checkpoint.status()) || absl::IsAborted(checkpoint.status())) {
      waiting_for_room_.emplace_back([this, entry] { Load(entry); });
      return;
    }
    if (!run.ok()) return Fail(entry->info.id, run.status());
    if (!ProgramOf(entry->info.task).empty()) {
      scheduler_.ExpectProgram(entry->info.id, Dump(ToJson(checkpoint->spec.task())),
                               std::move(checkpoint->program));
    }
    const auto fingerprint = options_.fingerprints.find(FingerprintedAs(entry->info.task));
    recorder_.Started(entry->info.id,
                      fingerprint == options_.fingerprints.end() ? "" : fingerprint->second);
  }
  spdlog::info("run {}: running", entry->info.id);
  entry->run = *std::move(run);
  OfferNextJob(entry, options_.clock());
  {
    const TimedLock lock(*this);
    Admit();  // Another may load in its place.
  }
  Dispatch();
}

std::vector<Coordinator::Ended> Coordinator::TakeEnds() {
  std::vector<Ended> quick;
  for (JobEnd& end : scheduler_.TakeEnds()) {
    if (!end.status.ok()) {
      Fail(end.run, end.status);
    } else if (Ended ended = {entries_.at(end.run), std::make_shared<JobEnd>(std::move(end))};
               ended.entry->quick) {
      quick.push_back(std::move(ended));
    } else {
      Post([this, ended] {
        Advance(ended);
        Dispatch();
      });
    }
  }
  return quick;
}

void Coordinator::Advance(const Ended& ended) {
  const absl::Time start = options_.clock();
  const auto progress = std::make_shared<Progress>(ended.entry->run->Accept(ended.end->Join()));
  progress->program = ended.end->program;
  Record(ended.entry, progress, start);
}

void Coordinator::Record(const EntryPtr& entry, const std::shared_ptr<Progress>& progress,
                         absl::Time start) {
  {
    const TimedLock lock(*this);
    const auto again = [this, entry, progress] {
      Record(entry, progress, options_.clock());
      Dispatch();
    };
    if (!IsLive(entry) || !HasRoom(again)) return;
    totals_.generations += progress->summary ? 1 : 0;
    totals_.lifetimes += progress->lives;
    totals_.compute_seconds += progress->seconds;
    if (progress->witness) scheduler_.AddWitness(entry->info.id, *std::move(progress->witness));
    const bool done = progress->verdict.has_value();
    recorder_.Add(entry->info.id, std::move(*progress));
    if (done) {
      spdlog::info("run {}: done", entry->info.id);
      Stop(entry->info.id);
      Admit();
      if (!scheduler_.HasRunsLike(entry->info.study, entry->info.task)) recorder_.CommitSoon();
      return;
    }
  }
  OfferNextJob(entry, start);
}

void Coordinator::OfferNextJob(const EntryPtr& entry, absl::Time start) {
  std::shared_ptr<const Job> job = entry->run->NextJob();
  const TimedLock lock(*this);
  if (!IsLive(entry)) return;
  entry->quick = lock.now() - start < kQuickTurn;
  scheduler_.Offer(entry->info.id, std::move(job));
}

}  // namespace neuromod
