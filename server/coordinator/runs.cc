// The part of the coordinator that takes runs from the queue through their jobs.

#include <spdlog/spdlog.h>

#include "common/spec/resolve.h"
#include "common/text/json.h"
#include "common/text/unicode.h"
#include "server/coordinator/coordinator.h"

namespace neuromod {
namespace {

// These bound the populations that are in memory.
constexpr int kMaxAdmittedRuns = 10000;
constexpr int64_t kMaxIndividualsOfStudy = 4'000'000;
// Of one line, so that another's first run does not wait behind them all.
constexpr int kMostLoadingAtOnce = 16;
// A run that takes longer from one job to the next is left to the pool.
constexpr absl::Duration kQuickTurn = absl::Milliseconds(20);

}  // namespace

void Coordinator::Enqueue(const std::vector<Unfinished>& runs) {
  for (const Unfinished& run : runs) {
    const EntryPtr entry = entries_[run.id] = std::make_shared<Entry>();
    entry->info = run;
    lines_[{run.study, run.task}].queue.push_back(entry);
    if (run.pause_at != absl::InfiniteFuture()) time_limits_.emplace(run.pause_at, entry);
  }
  Admit();
}

// A study has no more runs under way than keep the workers busy, which brings the first results
// early. Room is kept for each study's first, so that none waits for a large one to end.
void Coordinator::Admit() {
  int coming = 0;
  for (auto& [key, line] : lines_) {
    if (line.queue.empty()) continue;
    const int unfinished = line.admitted + static_cast<int>(line.queue.size());
    const int wanted = scheduler_.RunsWanted(key.first, key.second, unfinished);
    for (; !line.queue.empty(); line.queue.pop_front()) {
      const EntryPtr entry = line.queue.front();
      if (!IsLive(entry)) continue;
      if (line.admitted >= wanted || line.loading == kMostLoadingAtOnce ||
          admitted_ >= (line.admitted == 0 ? 2 : 1) * kMaxAdmittedRuns ||
          int64_t{line.admitted} * entry->info.population >= kMaxIndividualsOfStudy ||
          !limits_.HasRoomForRun(admitted_)) {
        break;
      }
      entry->admitted = entry->loading = true;
      ++line.admitted;
      ++line.loading;
      ++admitted_;
      Post([this, entry] { Load(entry); });
    }
    if (line.loading == kMostLoadingAtOnce)
      coming += std::max(0, std::min(wanted, unfinished) - line.admitted);
  }
  scheduler_.ExpectRuns(admitted_ + coming);
  std::erase_if(lines_, [](const auto& s) { return s.second.queue.empty() && !s.second.admitted; });
}

void Coordinator::Stop(int64_t run) {
  const auto node = entries_.extract(run);
  if (node.empty() || !node.mapped()->admitted) return;
  Line& line = LineOf(*node.mapped());
  line.loading -= node.mapped()->loading ? 1 : 0;
  --line.admitted;
  --admitted_;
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

// A command that only tests networks, with one program that it starts itself, has nothing to mix
// up.
std::shared_ptr<ProgramRecord> Coordinator::ProgramFor(const Entry& entry,
                                                       const Checkpoint& checkpoint) {
  if (ProgramOf(entry.info.task).empty() || !(options_.adopt || checkpoint.subjects.empty()))
    return nullptr;
  auto& record = LineOf(entry).programs[Dump(ToJson(checkpoint.spec.task()))];
  if (record == nullptr)
    record = std::make_shared<ProgramRecord>(ProgramRecord{checkpoint.program, options_.adopt});
  return record;
}

void Coordinator::Load(const EntryPtr& entry) {
  if (const absl::MutexLock lock(&mutex_);
      !IsLive(entry) || !HasRoom([this, entry] { Load(entry); }))
    return;
  absl::StatusOr<Checkpoint> checkpoint = store_->Load(entry->info.id);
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
    entry->program = ProgramFor(*entry, *checkpoint);
    const auto fingerprint = options_.fingerprints.find(FingerprintedAs(entry->info.task));
    recorder_.Started(entry->info.id,
                      fingerprint == options_.fingerprints.end() ? "" : fingerprint->second);
    entry->loading = false;
    if (LineOf(*entry).loading-- == kMostLoadingAtOnce) Admit();
  }
  spdlog::info("run {}: running", entry->info.id);
  entry->run = *std::move(run);
  OfferNextJob(entry, options_.clock());
  Dispatch();
}

std::vector<Coordinator::Ended> Coordinator::TakeEnds() {
  std::vector<Ended> quick;
  for (JobEnd& end : scheduler_.TakeEnds()) {
    if (!end.result.ok()) {
      Fail(end.run, end.result.status());
    } else if (Ended ended = {entries_.at(end.run), *std::move(end.result)}; ended.entry->quick) {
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
  Record(ended.entry, std::make_shared<Progress>(ended.entry->run->Accept(*ended.result)), start);
}

void Coordinator::Record(const EntryPtr& entry, const std::shared_ptr<Progress>& progress,
                         absl::Time start) {
  {
    const absl::MutexLock lock(&mutex_);
    const auto again = [this, entry, progress] {
      Record(entry, progress, options_.clock());
      Dispatch();
    };
    if (!IsLive(entry) || !HasRoom(again)) return;
    totals_.generations += progress->summary ? 1 : 0;
    totals_.lifetimes += progress->lives;
    totals_.compute_seconds += progress->seconds;
    const bool done = progress->verdict.has_value();
    recorder_.Add(entry->info.id, std::move(*progress));
    if (done) {
      spdlog::info("run {}: done", entry->info.id);
      Stop(entry->info.id);
      Admit();
      if (!lines_.contains({entry->info.study, entry->info.task})) recorder_.CommitSoon();
      return;
    }
  }
  OfferNextJob(entry, start);
}

void Coordinator::OfferNextJob(const EntryPtr& entry, absl::Time start) {
  std::shared_ptr<const Job> job = entry->run->NextJob();
  const absl::MutexLock lock(&mutex_);
  if (!IsLive(entry)) return;
  entry->quick = options_.clock() - start < kQuickTurn;
  scheduler_.Offer(entry->info.id, entry->info.study, entry->info.task, std::move(job),
                   entry->program);
}

}  // namespace neuromod
