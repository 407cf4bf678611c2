#include "server/coordinator/coordinator.h"

#include <spdlog/spdlog.h>

#include <algorithm>

#include "absl/strings/str_join.h"
#include "common/platform/clock.h"
#include "common/platform/resources.h"
#include "common/spec/interface.h"
#include "common/spec/resolve.h"
#include "common/spec/submission.h"
#include "common/text/unicode.h"
#include "server/coordinator/catch_up.h"

namespace neuromod {
namespace {

constexpr absl::Duration kTickEvery = absl::Milliseconds(200), kSaveEvery = absl::Milliseconds(900);
constexpr absl::Duration kSavedWithin = absl::Milliseconds(1200);
constexpr size_t kMaxUnfinishedRuns = 100000;

absl::Status CheckTimeLimit(double seconds) {
  if (seconds >= 0 && seconds <= 1e10) return absl::OkStatus();
  return BadInput("time_limit: must be from 0 to 1e10 seconds");
}

}  // namespace

absl::StatusOr<std::unique_ptr<Coordinator>> Coordinator::Open(Options options) {
  ASSIGN_OR_RETURN(auto store, Store::Open(options.database, options.holder, options.brief));
  std::vector<Unfinished> unfinished;
  if (options.takes_up_all) {
    RETURN_IF_ERROR(store->Establish());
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
      recorder_(*store_, save_now_, options_.clock),
      scheduler_(options_.workers_may_join),
      pool_(options_.post ? 0 : std::clamp(AvailableCores(), 1, 16)) {
  if (options_.post) return;
  ticker_ = std::thread([this] {
    while (!closed_.WaitFor(kTickEvery)) Tick();
  });
  saver_ = std::thread([this] {
    for (absl::Time next = SteadyNow() + kSaveEvery;;) {
      // After a commit that failed, readers get a turn.
      save_now_.WaitFor(Trouble().ok() ? next - SteadyNow() : kSaveEvery);
      save_now_.Clear();
      if (closed_.IsSet()) return;
      const absl::Time start = SteadyNow();
      Save();
      // Slow commits come sooner, so that each ends before runs would have to wait for it.
      next = start + std::min(kSaveEvery, kSavedWithin - (SteadyNow() - start));
    }
  });
}

void Coordinator::Post(std::function<void()> work) {
  options_.post ? options_.post(std::move(work)) : pool_.Post(std::move(work));
}

void Coordinator::Tick() {
  {
    const TimedLock lock(*this);
    PauseOverdue(options_.calendar());
    ReleaseIfRoom();
    scheduler_.Tick(lock.now(), TakeLoad(lock.now()));
    Admit();
  }
  Dispatch();
}

double Coordinator::TakeLoad(absl::Time now) {
  if (!options_.busy_seconds || now == last_load_.time) return 0;
  const auto last =
      std::exchange(last_load_, {now, options_.busy_seconds(), totals_.locked_seconds});
  return std::max(last_load_.busy - last.busy, last_load_.locked - last.locked) /
         absl::ToDoubleSeconds(now - last.time);
}

void Coordinator::Save() {
  if (recorder_.Flush().ok()) store_->Tend();
  const absl::MutexLock lock(&mutex_);
  ReleaseIfRoom();
}

Coordinator::~Coordinator() { Close().IgnoreError(); }

absl::Status Coordinator::Close() {
  const absl::MutexLock control(&control_mutex_);
  if (closed_.IsSet()) return absl::OkStatus();
  closed_.Set();
  save_now_.Set();
  if (ticker_.joinable()) ticker_.join();
  if (saver_.joinable()) saver_.join();
  std::vector<int64_t> runs;
  {
    const absl::MutexLock lock(&mutex_);
    while (!entries_.empty()) Stop(runs.emplace_back(entries_.begin()->first));
  }
  Dispatch();
  RETURN_IF_ERROR(recorder_.Flush());
  CatchUp(*store_, runs).IgnoreError();  // Their scores are safe.
  return absl::OkStatus();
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
  std::vector<int64_t> stopped = request.new_program() ? StopPrograms() : std::vector<int64_t>();
  stopped.insert(stopped.end(), runs.begin(), runs.end());
  {
    const absl::MutexLock lock(&mutex_);
    for (const int64_t run : runs) {
      // A run that is under way is left alone by RESUME, unless its time limit changes.
      const auto entry = entries_.find(run);
      const bool limited =
          entry != entries_.end() && entry->second->info.pause_at != absl::InfiniteFuture();
      if (request.action() != v1::ChangeRequest::RESUME || limited || request.time_limit() > 0) {
        Stop(run);
      }
    }
  }
  Dispatch();
  absl::Status status = recorder_.Flush();
  v1::ChangeReply reply;
  if (status.ok()) {
    // Their latest progress may have ended some.
    const absl::StatusOr<std::vector<int64_t>> still = store_->Affected(request);
    std::vector<int64_t> changed;
    if (still.ok()) std::ranges::set_intersection(runs, *still, std::back_inserter(changed));
    const bool rests = request.action() == v1::ChangeRequest::PAUSE ||
                       request.action() == v1::ChangeRequest::CANCEL;
    status = rests && still.ok() ? CatchUp(*store_, changed) : still.status();
    if (status.ok()) status = store_->Change(request, changed);
    reply.mutable_runs()->Add(changed.begin(), changed.end());
  }
  status.Update(TakeUp(stopped));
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
  std::vector<int64_t> stopped = request.new_program() ? StopPrograms() : std::vector<int64_t>();
  const absl::Status saved = recorder_.Flush();
  absl::StatusOr<v1::ChangeReply> reply = saved.ok() ? store_->Edit(request) : saved;
  if (reply.ok() && request.has_repeats())
    stopped.insert(stopped.end(), reply->runs().begin(), reply->runs().end());
  RETURN_IF_ERROR(TakeUp(stopped));
  return reply;
}

std::vector<int64_t> Coordinator::StopPrograms() {
  std::vector<int64_t> stopped;
  const absl::MutexLock lock(&mutex_);
  for (const auto& [run, entry] : entries_) {
    if (!ProgramOf(entry->info.task).empty()) stopped.push_back(run);
  }
  for (const int64_t run : stopped) Stop(run);
  return stopped;
}

absl::StatusOr<v1::ImportReply> Coordinator::Import(Sqlite& from) {
  const absl::MutexLock control(&control_mutex_);
  // The file may have a later state of a run that is under way.
  ASSIGN_OR_RETURN(std::vector<int64_t> stopped, store_->RunsOfSharedStudies(from));
  {
    const absl::MutexLock lock(&mutex_);
    for (int64_t& run : stopped) run = entries_.contains(run) ? run : 0;
    std::erase(stopped, 0);
    for (const int64_t run : stopped) Stop(run);
    Admit();
  }
  Dispatch();
  const absl::Status saved = recorder_.Flush();
  absl::StatusOr<v1::ImportReply> reply = saved.ok() ? store_->Import(from) : saved;
  if (reply.ok() && reply->added() > 0) {
    const auto runs = store_->RunsOfSharedStudies(from);
    if (runs.ok()) CatchUp(*store_, *runs).IgnoreError();  // Their scores are safe.
  }
  RETURN_IF_ERROR(TakeUp(stopped));
  return reply;
}

absl::Status Coordinator::AddDataset(const std::string& bytes) {
  return store_->AddDataset(DatasetHash(bytes), bytes);
}

// Enqueues those of `runs` that are unfinished and not yet here.
absl::Status Coordinator::TakeUp(std::vector<int64_t> runs) {
  std::ranges::sort(runs);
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

void Coordinator::Dispatch(bool top_up) {
  std::map<int64_t, std::pair<Sender, std::vector<Lease>>> mail;
  {
    const TimedLock lock(*this);
    for (Lease& lease : scheduler_.TakeLeases(lock.now(), top_up)) {
      const auto sender = senders_.find(lease.worker);
      if (sender == senders_.end()) continue;
      auto& [send, leases] = mail[lease.worker];
      if (leases.empty()) send = sender->second;
      leases.push_back(std::move(lease));
    }
  }
  for (auto& [worker, letter] : mail) letter.first(std::move(letter.second));
}

absl::StatusOr<int64_t> Coordinator::Join(const v1::Hello& hello, Sender send) {
  ASSIGN_OR_RETURN(std::set<std::string> tasks, Vet(hello, options_.fingerprints));
  std::vector<std::string> lacking;
  for (const auto& [task, fingerprint] : options_.fingerprints) {
    if (IsTask(task) && !tasks.contains(task)) lacking.push_back(task);
  }
  int64_t worker = 0;
  {
    const absl::MutexLock lock(&mutex_);
    RETURN_IF_ERROR(limits_.CheckRoomForWorker(static_cast<int>(senders_.size())));
    worker = scheduler_.Join(hello, std::move(tasks), options_.clock());
    senders_[worker] = std::move(send);
    Admit();
  }
  if (!lacking.empty()) {
    spdlog::warn("worker {} gets no work for the tasks that it lacks: {}", worker,
                 absl::StrJoin(lacking, ", "));
  }
  Dispatch();
  return worker;
}

absl::Status Coordinator::Complete(int64_t worker, v1::Results& sent) {
  auto& results = *sent.mutable_results();
  std::vector<Lease> leases;
  leases.reserve(results.size());
  {
    const TimedLock lock(*this);
    for (const v1::BatchResult& result : results)
      leases.push_back(scheduler_.Find(worker, result.id()));
  }
  std::vector<absl::Status> fits(leases.size());
  for (int i = 0; i < results.size(); ++i) {
    if (leases[i].job != nullptr && !results[i].skipped())
      fits[i] = CheckResult(*leases[i].job, leases[i].batch, results[i]);
  }
  absl::Status status;
  std::vector<Ended> ended;
  {
    const TimedLock lock(*this);
    for (int i = 0; i < results.size(); ++i) {
      const int64_t id = results[i].id();
      // A batch that was leased only after the result was read is not what that answers.
      if (leases[i].job == nullptr) fits[i] = BadInput("it answered a batch before it had it");
      status = scheduler_.Complete(worker, std::move(results[i]), fits[i], lock.now());
      if (status.ok()) continue;
      status = InContext(absl::StrCat("refused its result for batch ", id), status);
      ++totals_.refused_results;
      scheduler_.Drain(worker);
      break;
    }
    ended = TakeEnds();
  }
  for (const Ended& one : ended) Advance(one);
  Dispatch(/*top_up=*/true);
  return status;
}

void Coordinator::Drain(int64_t worker) {
  const absl::MutexLock lock(&mutex_);
  scheduler_.Drain(worker);
}

void Coordinator::Leave(int64_t worker) {
  {
    const absl::MutexLock lock(&mutex_);
    senders_.erase(worker);
    scheduler_.Leave(worker, options_.clock());
    TakeEnds();  // These can only be failures.
  }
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
  if (const std::string cause = scheduler_.Hindrance(run.id()); !cause.empty()) {
    return "no worker can compute it: " + cause;
  }
  if (scheduler_.Threads(run.task()) == 0) {
    const std::string name = ProgramOf(run.task());
    return absl::StrCat("no worker offers task ", run.task(), "; start a neuromod-worker that does",
                        name.empty() ? "" : absl::StrCat(", with --task ", name, "=COMMAND"));
  }
  if (!scheduler_.IsQueued(run.id())) return "";
  return !limits_.memory_trouble().empty() ? limits_.memory_trouble()
                                           : "earlier runs have all the workers' threads";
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
