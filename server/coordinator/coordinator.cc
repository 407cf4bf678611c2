#include "server/coordinator/coordinator.h"

#include <spdlog/spdlog.h>

#include <algorithm>

#include "absl/strings/str_join.h"
#include "common/platform/clock.h"
#include "common/platform/process.h"
#include "common/spec/resolve.h"
#include "common/spec/submission.h"
#include "common/text/json.h"
#include "common/text/unicode.h"

namespace neuromod {
namespace {

constexpr absl::Duration kTickEvery = absl::Milliseconds(100), kSaveEvery = absl::Milliseconds(900);
constexpr size_t kMaxUnfinishedRuns = 100000;
// These bound the populations that are in memory.
constexpr int kMaxAdmittedRuns = 2000;
constexpr int64_t kMaxIndividualsOfStudy = 1'000'000;

absl::Status CheckTimeLimit(double seconds) {
  if (seconds >= 0 && seconds <= 1e10) return absl::OkStatus();
  return BadInput("time_limit: must be from 0 to 1e10 seconds");
}

}  // namespace

absl::StatusOr<std::unique_ptr<Coordinator>> Coordinator::Open(Options options) {
  ASSIGN_OR_RETURN(auto store, Store::Open(options.database, options.holder, options.brief));
  std::vector<Unfinished> unfinished;
  if (options.adopt) {
    ASSIGN_OR_RETURN(unfinished, store->ListUnfinished(0, INT64_MAX));
  }
  std::unique_ptr<Coordinator> coordinator(new Coordinator(std::move(options), std::move(store)));
  const absl::MutexLock lock(&coordinator->mutex_);
  coordinator->Enqueue(unfinished);
  return coordinator;
}

Coordinator::Coordinator(Options options, std::unique_ptr<Store> store)
    : options_(std::move(options)),
      store_(std::move(store)),
      recorder_(*store_, save_now_),
      pool_(options_.post ? 0 : std::clamp(AvailableCores(), 1, 16)) {
  if (options_.post) return;
  ticker_ = std::thread([this] {
    while (!closed_.WaitFor(kTickEvery)) Tick();
  });
  saver_ = std::thread([this] {
    for (absl::Time next = SteadyNow() + kSaveEvery;; Save()) {
      // After a commit that failed, readers get a turn.
      save_now_.WaitFor(Trouble().ok() ? next - SteadyNow() : kSaveEvery);
      save_now_.Clear();
      if (closed_.IsSet()) return;
      next = SteadyNow() + kSaveEvery;
    }
  });
}

void Coordinator::Post(std::function<void()> work) {
  options_.post ? options_.post(std::move(work)) : pool_.Post(std::move(work));
}

void Coordinator::Tick() {
  const absl::MutexLock lock(&mutex_);
  PauseOverdue(absl::Now());
  if (recorder_.HasRoom()) {
    for (auto& work : std::exchange(waiting_for_room_, {})) Post(std::move(work));
  }
  scheduler_.Tick(options_.clock());
  Dispatch();
}

void Coordinator::Save() {
  if (recorder_.Flush().ok()) store_->Tend();
}

bool Coordinator::HasRoom(std::function<void()> again) {
  if (recorder_.HasRoom()) return true;
  waiting_for_room_.push_back(std::move(again));
  return false;
}

Coordinator::~Coordinator() { Close().IgnoreError(); }

absl::Status Coordinator::Close() {
  const absl::MutexLock control(&control_mutex_);
  if (closed_.IsSet()) return absl::OkStatus();
  closed_.Set();
  save_now_.Set();
  if (ticker_.joinable()) ticker_.join();
  if (saver_.joinable()) saver_.join();
  {
    const absl::MutexLock lock(&mutex_);
    while (!entries_.empty()) Stop(entries_.begin()->first);
    Dispatch();
  }
  return recorder_.Flush();
}

absl::StatusOr<v1::SubmitReply> Coordinator::Submit(v1::SubmitRequest request) {
  RETURN_IF_ERROR(CheckSubmission(request));
  RETURN_IF_ERROR(CheckTimeLimit(request.time_limit()));
  for (const v1::Arm& arm : request.arms()) RETURN_IF_ERROR(CheckRunnable(arm.spec()));
  const absl::MutexLock control(&control_mutex_);
  if (const absl::MutexLock lock(&mutex_); entries_.size() >= kMaxUnfinishedRuns) {
    return absl::ResourceExhaustedError(
        absl::StrCat(entries_.size(), " runs are unfinished, which is the limit; submit later"));
  }
  ASSIGN_OR_RETURN(v1::SubmitReply reply, store_->AddStudy(request));
  spdlog::info("study {}: submitted, with {} runs", reply.study(), reply.runs_size());
  RETURN_IF_ERROR(TakeUp({reply.runs().begin(), reply.runs().end()}));
  return reply;
}

absl::StatusOr<v1::ChangeReply> Coordinator::Change(const v1::ChangeRequest& request) {
  if (!v1::ChangeRequest::Action_IsValid(request.action())) return BadInput("action: is unknown");
  if (request.action() == v1::ChangeRequest::EXTEND && request.generations() < 1) {
    return BadInput("generations: must be at least 1");
  }
  RETURN_IF_ERROR(CheckTimeLimit(request.time_limit()));
  const absl::MutexLock control(&control_mutex_);
  ASSIGN_OR_RETURN(const std::vector<int64_t> runs, store_->Affected(request));
  {
    const absl::MutexLock lock(&mutex_);
    for (const int64_t run : runs) {
      // A run that is under way is left alone by RESUME, unless its time limit or program changes.
      const auto entry = entries_.find(run);
      const bool limited =
          entry != entries_.end() && entry->second->info.pause_at != absl::InfiniteFuture();
      if (request.action() != v1::ChangeRequest::RESUME || limited || request.time_limit() > 0 ||
          request.new_program()) {
        Stop(run);
      }
    }
    for (auto& [key, line] : lines_) {
      if (request.new_program()) line.programs.clear();  // They are read again from the store.
    }
    Dispatch();
  }
  absl::Status status = recorder_.Flush();
  v1::ChangeReply reply;
  if (status.ok()) {
    // Their latest progress may have ended some.
    const absl::StatusOr<std::vector<int64_t>> still = store_->Affected(request);
    std::vector<int64_t> changed;
    if (still.ok()) std::ranges::set_intersection(runs, *still, std::back_inserter(changed));
    status = still.ok() ? store_->Change(request, changed) : still.status();
    reply.mutable_runs()->Add(changed.begin(), changed.end());
  }
  status.Update(TakeUp(runs));
  RETURN_IF_ERROR(status);
  return reply;
}

absl::StatusOr<v1::ChangeReply> Coordinator::Edit(const v1::EditRequest& request) {
  const absl::MutexLock control(&control_mutex_);
  ASSIGN_OR_RETURN(const std::vector<int64_t> runs, store_->RunsToEdit(request.filter()));
  for (const int64_t run : runs) {
    const absl::MutexLock lock(&mutex_);
    if (request.erase() && entries_.contains(run))
      return BadInput("run ", run, " is being computed; pause or cancel it first");
  }
  RETURN_IF_ERROR(recorder_.Flush());
  ASSIGN_OR_RETURN(v1::ChangeReply reply, store_->Edit(request));
  if (request.has_repeats()) RETURN_IF_ERROR(TakeUp({reply.runs().begin(), reply.runs().end()}));
  return reply;
}

absl::Status Coordinator::AddDataset(const std::string& bytes) {
  return store_->AddDataset(DatasetHash(bytes), bytes);
}

// Enqueues those of `runs`, which are in order, that are unfinished and not yet here.
absl::Status Coordinator::TakeUp(std::vector<int64_t> runs) {
  std::vector<Unfinished> unfinished;
  {
    const absl::MutexLock lock(&mutex_);
    for (int64_t& run : runs) run = entries_.contains(run) ? 0 : run;
    std::erase(runs, 0);
  }
  if (!runs.empty() && !closed_.IsSet()) {
    // One of them may have just ended. If this fails, Load waits until the record is whole.
    recorder_.Flush().IgnoreError();
    ASSIGN_OR_RETURN(unfinished, store_->ListUnfinished(runs.front(), runs.back()));
    std::erase_if(unfinished,
                  [&](const Unfinished& run) { return !std::ranges::binary_search(runs, run.id); });
  }
  const absl::MutexLock lock(&mutex_);
  Enqueue(unfinished);
  return absl::OkStatus();
}

void Coordinator::Enqueue(const std::vector<Unfinished>& runs) {
  for (const Unfinished& run : runs) {
    const EntryPtr entry = entries_[run.id] = std::make_shared<Entry>();
    entry->info = run;
    lines_[{run.study, run.task}].queue.push_back(entry);
    if (run.pause_at != absl::InfiniteFuture()) time_limits_.emplace(run.pause_at, entry);
  }
  Admit();
}

// A study runs one more run than there are threads. That keeps them busy while a run breeds, and
// brings the first results early. Room is kept for each study's first, so that none waits for a
// large one to end.
void Coordinator::Admit() {
  for (auto& [key, line] : lines_) {
    for (; !line.queue.empty(); line.queue.pop_front()) {
      const EntryPtr entry = line.queue.front();
      if (!IsLive(entry)) continue;
      const int threads = scheduler_.Threads(entry->info.task);
      if (threads == 0 || line.admitted > threads ||
          admitted_ >= (line.admitted == 0 ? 2 : 1) * kMaxAdmittedRuns ||
          int64_t{line.admitted} * entry->info.population >= kMaxIndividualsOfStudy) {
        break;
      }
      entry->admitted = true;
      ++line.admitted;
      ++admitted_;
      Post([this, entry] { Load(entry); });
    }
  }
  std::erase_if(lines_, [](const auto& s) { return s.second.queue.empty() && !s.second.admitted; });
}

void Coordinator::Stop(int64_t run) {
  const auto node = entries_.extract(run);
  if (node.empty() || !node.mapped()->admitted) return;
  --lines_[{node.mapped()->info.study, node.mapped()->info.task}].admitted;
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
  if (time_limits_.empty() || time_limits_.begin()->first > now) return;
  while (!time_limits_.empty() && time_limits_.begin()->first <= now) {
    const EntryPtr entry = time_limits_.extract(time_limits_.begin()).mapped().lock();
    if (entry == nullptr || !IsLive(entry)) continue;
    spdlog::info("run {}: paused at its time limit", entry->info.id);
    recorder_.Paused(entry->info.id);
    Stop(entry->info.id);
  }
  Admit();
}

bool Coordinator::IsLive(const EntryPtr& entry) const {
  const auto found = entries_.find(entry->info.id);
  return found != entries_.end() && found->second == entry;
}

void Coordinator::Dispatch() {
  for (const JobEnd& end : scheduler_.TakeEnds()) {
    if (end.result.ok()) {
      Post([this, entry = entries_.at(end.run), result = *end.result] {
        Record(entry, std::make_shared<Progress>(entry->run->Accept(*result)));
      });
    } else {
      Fail(end.run, end.result.status());
    }
  }
  for (Lease& lease : scheduler_.TakeLeases(options_.clock())) {
    const auto sender = senders_.find(lease.worker);
    if (sender != senders_.end()) sender->second(std::move(lease));
  }
}

// A command that only tests networks, with one program that it starts itself, has nothing to mix
// up.
std::shared_ptr<ProgramRecord> Coordinator::ProgramFor(const Entry& entry,
                                                       const Checkpoint& checkpoint) {
  if (ProgramOf(entry.info.task).empty() || !(options_.adopt || checkpoint.subjects.empty()))
    return nullptr;
  auto& record =
      lines_[{entry.info.study, entry.info.task}].programs[Dump(ToJson(checkpoint.spec.task()))];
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
  }
  spdlog::info("run {}: running", entry->info.id);
  entry->run = *std::move(run);
  OfferNextJob(entry);
}

void Coordinator::Record(const EntryPtr& entry, const std::shared_ptr<Progress>& progress) {
  {
    const absl::MutexLock lock(&mutex_);
    if (!IsLive(entry) || !HasRoom([this, entry, progress] { Record(entry, progress); })) return;
    totals_.generations += progress->summary ? 1 : 0;
    totals_.lifetimes += progress->lives;
    totals_.compute_seconds += progress->seconds;
    const bool done = progress->verdict.has_value();
    recorder_.Add(entry->info.id, std::move(*progress));
    if (done) {
      spdlog::info("run {}: done", entry->info.id);
      Stop(entry->info.id);
      return Admit();
    }
  }
  OfferNextJob(entry);
}

void Coordinator::OfferNextJob(const EntryPtr& entry) {
  std::shared_ptr<const Job> job = entry->run->NextJob();
  const absl::MutexLock lock(&mutex_);
  if (!IsLive(entry)) return;
  scheduler_.Offer(entry->info.id, entry->info.study, entry->info.task, std::move(job),
                   entry->program);
  Dispatch();
}

absl::StatusOr<int64_t> Coordinator::Join(const v1::Hello& hello, std::function<void(Lease)> send) {
  ASSIGN_OR_RETURN(std::set<std::string> tasks, Vet(hello, options_.fingerprints));
  std::vector<std::string> lacking;
  for (const auto& [task, fingerprint] : options_.fingerprints) {
    if (IsTask(task) && !tasks.contains(task)) lacking.push_back(task);
  }
  const absl::MutexLock lock(&mutex_);
  const int64_t worker = scheduler_.Join(hello, std::move(tasks), options_.clock());
  if (!lacking.empty()) {
    spdlog::warn("worker {} gets no work for the tasks that it lacks: {}", worker,
                 absl::StrJoin(lacking, ", "));
  }
  senders_[worker] = std::move(send);
  Admit();
  Dispatch();
  return worker;
}

absl::Status Coordinator::Complete(int64_t worker, const v1::BatchResult& result) {
  const absl::MutexLock lock(&mutex_);
  absl::Status status = scheduler_.Complete(worker, result, options_.clock());
  if (!status.ok()) {
    ++totals_.refused_results;
    scheduler_.Drain(worker);
  }
  Dispatch();
  return status;
}

void Coordinator::Drain(int64_t worker) {
  const absl::MutexLock lock(&mutex_);
  scheduler_.Drain(worker);
}

void Coordinator::Leave(int64_t worker) {
  const absl::MutexLock lock(&mutex_);
  senders_.erase(worker);
  scheduler_.Leave(worker, options_.clock());
  Dispatch();
}

v1::ListWorkersReply Coordinator::Workers() {
  const absl::MutexLock lock(&mutex_);
  return scheduler_.Workers(options_.clock());
}

std::string Coordinator::Waiting(const v1::RunStatus& run) {
  if (const absl::Status trouble = Trouble(); !trouble.ok()) {
    return absl::StrCat("the database cannot be written (", Printable(trouble.message()),
                        "); it carries on by itself when that is put right");
  }
  const absl::MutexLock lock(&mutex_);
  const auto entry = entries_.find(run.id());
  if (entry == entries_.end()) return "";
  if (senders_.empty()) return "no worker is connected; start one with `neuromod-worker`";
  if (const std::string cause = scheduler_.Hindrance(run.id(), run.task()); !cause.empty()) {
    return "no worker can compute it: " + cause;
  }
  if (scheduler_.Threads(run.task()) == 0) {
    const std::string name = ProgramOf(run.task());
    return absl::StrCat("no worker offers task ", run.task(), "; start a neuromod-worker that does",
                        name.empty() ? "" : absl::StrCat(", with --task ", name, "=COMMAND"));
  }
  return entry->second->admitted ? "" : "earlier runs have all the workers' threads";
}

bool Coordinator::Idle() {
  const absl::MutexLock lock(&mutex_);
  return entries_.empty();
}

Coordinator::Totals Coordinator::totals() {
  const absl::MutexLock lock(&mutex_);
  return totals_;
}

}  // namespace neuromod
