#include "server/coordinator/coordinator.h"

#include <spdlog/spdlog.h>

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/str_join.h"
#include "common/base/embedded.h"
#include "common/base/version.h"
#include "common/platform/clock.h"
#include "common/platform/process.h"
#include "common/spec/resolve.h"
#include "common/spec/submission.h"
#include "common/text/unicode.h"

namespace neuromod {
namespace {

constexpr size_t kMaxUnfinishedRuns = 100000;
// These bound the populations that are in memory.
constexpr int kMaxAdmittedRuns = 2000;
constexpr int64_t kMaxIndividualsOfStudy = 1'000'000;

absl::Status CheckTimeLimit(double seconds) {
  if (seconds >= 0 && seconds <= 1e10) return absl::OkStatus();
  return BadInput("time_limit: must be from 0 to 1e10 seconds");
}

// The other fingerprints are of brains.
bool IsTask(const std::string& fingerprinted) {
  return v1::TaskSpec::descriptor()->FindFieldByName(FingerprintedAs(fingerprinted)) != nullptr;
}

// The tasks that a worker can be given, or why it can be given none.
absl::StatusOr<std::set<std::string>> Vet(const v1::Hello& hello,
                                          const std::map<std::string, std::string>& expected) {
  const auto refuse = [&](const std::string& reason) {
    return absl::FailedPreconditionError(
        absl::StrCat(reason, "; the worker is version ", Printable(hello.version().substr(0, 100)),
                     " and the coordinator ", Version(), ": run the same build on both"));
  };
  if (hello.protocol() != kProtocolVersion) {
    return refuse(
        absl::StrCat("it speaks protocol version ", hello.protocol(), ", not ", kProtocolVersion));
  }
  if (hello.threads() < 1 || hello.threads() > 4096 || hello.ByteSizeLong() > 16384) {
    return refuse("its greeting is past the limits");
  }
  std::set<std::string> tasks;
  for (const auto& [task, offered] : std::map<std::string, std::string>(
           hello.fingerprints().begin(), hello.fingerprints().end())) {
    const auto fingerprint = expected.find(FingerprintedAs(task));
    if (fingerprint == expected.end()) continue;
    if (offered != fingerprint->second) {
      return refuse(absl::StrCat("it would compute other bits: its fingerprint of ",
                                 IsTask(task) ? "task " : "brain ", task, " is not ",
                                 fingerprint->second));
    }
    if (IsTask(task)) tasks.insert(task);
  }
  return tasks;
}

}  // namespace

std::map<std::string, std::string> ExpectedFingerprints() {
  std::map<std::string, std::string> fingerprints;
  for (const auto& [file, text] : FingerprintFiles()) {
    fingerprints[file.substr(0, file.find('.'))] = std::string(absl::StripAsciiWhitespace(text));
  }
  return fingerprints;
}

absl::StatusOr<std::unique_ptr<Coordinator>> Coordinator::Open(Options options) {
  ASSIGN_OR_RETURN(auto store, Store::Open(options.database, options.holder));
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
      recorder_(*store_),
      pool_(std::clamp(AvailableCores(), 1, 16)) {
  ticker_ = std::thread([this] {
    while (!closed_.WaitForNotificationWithTimeout(absl::Milliseconds(100))) {
      const absl::MutexLock lock(&mutex_);
      PauseOverdue(absl::Now());
      scheduler_.Tick(SteadyNow());
      Dispatch();
    }
  });
}

Coordinator::~Coordinator() { Close().IgnoreError(); }

absl::Status Coordinator::Close() {
  const absl::MutexLock control(&control_mutex_);
  if (closed_.HasBeenNotified()) return absl::OkStatus();
  closed_.Notify();
  ticker_.join();
  {
    const absl::MutexLock lock(&mutex_);
    while (!entries_.empty()) Stop(entries_.begin()->first);
    Dispatch();
  }
  recorder_.StopWaiting();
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
      // A run that is under way is left alone by RESUME, unless its time limit changes.
      const auto entry = entries_.find(run);
      const bool limited =
          entry != entries_.end() && entry->second->info.pause_at != absl::InfiniteFuture();
      if (request.action() != v1::ChangeRequest::RESUME || limited || request.time_limit() > 0)
        Stop(run);
    }
    Dispatch();
  }
  absl::Status status = recorder_.Flush();
  if (status.ok()) status = store_->Change(request, runs);
  status.Update(TakeUp(runs));
  RETURN_IF_ERROR(status);
  v1::ChangeReply reply;
  reply.mutable_runs()->Add(runs.begin(), runs.end());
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
    std::erase_if(runs, [&](int64_t run) { return entries_.contains(run); });
  }
  if (!runs.empty() && !closed_.HasBeenNotified()) {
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
    studies_[run.study].queue.push_back(entry);
    if (run.pause_at != absl::InfiniteFuture()) time_limits_.emplace(run.pause_at, entry);
  }
  Admit();
}

// A study runs one more run than there are threads. That keeps them busy while a run breeds, and
// brings the first results early. Room is kept for each study's first, so that none waits for a
// large one to end.
void Coordinator::Admit() {
  for (auto& [id, study] : studies_) {
    for (; !study.queue.empty(); study.queue.pop_front()) {
      const EntryPtr entry = study.queue.front();
      if (!IsLive(entry)) continue;
      const int threads = scheduler_.Threads(entry->info.task);
      if (threads == 0 || study.admitted > threads ||
          admitted_ >= (study.admitted == 0 ? 2 : 1) * kMaxAdmittedRuns ||
          int64_t{study.admitted} * entry->info.population >= kMaxIndividualsOfStudy) {
        break;
      }
      entry->admitted = true;
      ++study.admitted;
      ++admitted_;
      pool_.Post([this, entry] { Load(entry); });
    }
  }
  std::erase_if(studies_,
                [](const auto& s) { return s.second.queue.empty() && !s.second.admitted; });
}

void Coordinator::Stop(int64_t run) {
  const auto node = entries_.extract(run);
  if (node.empty() || !node.mapped()->admitted) return;
  --studies_[node.mapped()->info.study].admitted;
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
      pool_.Post(
          [this, entry = entries_.at(end.run), result = *end.result] { Advance(entry, *result); });
    } else {
      Fail(end.run, end.result.status());
    }
  }
  for (Lease& lease : scheduler_.TakeLeases(SteadyNow())) {
    const auto sender = senders_.find(lease.worker);
    if (sender != senders_.end()) sender->second(std::move(lease));
  }
}

void Coordinator::Load(const EntryPtr& entry) {
  recorder_.AwaitRoom();
  if (const absl::MutexLock lock(&mutex_); !IsLive(entry)) return;
  absl::StatusOr<Checkpoint> checkpoint = store_->Load(entry->info.id);
  absl::StatusOr<std::unique_ptr<Run>> run =
      checkpoint.ok() ? Run::Start(*std::move(checkpoint)) : checkpoint.status();
  {
    const absl::MutexLock lock(&mutex_);
    if (!IsLive(entry)) return;
    if (absl::IsCancelled(run.status())) {
      Stop(entry->info.id);
      return Admit();
    }
    if (!run.ok()) return Fail(entry->info.id, run.status());
    const auto fingerprint = options_.fingerprints.find(FingerprintedAs(entry->info.task));
    recorder_.Started(entry->info.id,
                      fingerprint == options_.fingerprints.end() ? "" : fingerprint->second);
  }
  spdlog::info("run {}: running", entry->info.id);
  entry->run = *std::move(run);
  OfferNextJob(entry);
}

void Coordinator::Advance(const EntryPtr& entry, const JobResult& result) {
  Progress progress = entry->run->Accept(result);
  recorder_.AwaitRoom();
  {
    const absl::MutexLock lock(&mutex_);
    if (!IsLive(entry)) return;
    totals_.generations += progress.summary ? 1 : 0;
    totals_.lifetimes += std::ssize(result.scores);
    totals_.compute_seconds += result.seconds;
    const bool done = progress.verdict.has_value();
    recorder_.Add(entry->info.id, std::move(progress));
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
  scheduler_.Offer(entry->info.id, entry->info.study, entry->info.task, std::move(job));
  Dispatch();
}

absl::StatusOr<int64_t> Coordinator::Join(const v1::Hello& hello, std::function<void(Lease)> send) {
  ASSIGN_OR_RETURN(std::set<std::string> tasks, Vet(hello, options_.fingerprints));
  std::vector<std::string> lacking;
  for (const auto& [task, fingerprint] : options_.fingerprints) {
    if (IsTask(task) && !tasks.contains(task)) lacking.push_back(task);
  }
  const absl::MutexLock lock(&mutex_);
  const int64_t worker = scheduler_.Join(hello, std::move(tasks), SteadyNow());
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
  absl::Status status = scheduler_.Complete(worker, result, SteadyNow());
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
  scheduler_.Leave(worker, SteadyNow());
  Dispatch();
}

v1::ListWorkersReply Coordinator::Workers() {
  const absl::MutexLock lock(&mutex_);
  return scheduler_.Workers(SteadyNow());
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
