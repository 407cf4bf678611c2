#include "server/scheduler/placement.h"

#include <algorithm>
#include <cmath>

namespace neuromod {
namespace {

constexpr double kUnknownBatch = 0.05;  // Seconds assumed until a run's cost is measured.
// A worker that has had a thread free for this long is worth the start of a program.
constexpr absl::Duration kSpareAfter = absl::Milliseconds(200);
constexpr size_t kMostPreferredHosts = 16;  // A run that has more goes anywhere.

bool HasParents(const ConnectedWorker& worker, const RunWork& run) {
  return run.job->children() && run.job->children()->follows_kept && run.keeper == worker.id();
}

}  // namespace

// Each batch in flight needs a copy of the user's program. So while there is a run for every
// thread, each has one batch at a time.
void Placement::Update(int64_t id, RunWork& run) {
  RunGroup& group = *run.group;
  const bool uncut = run.job != nullptr && run.cut < run.job->lives();
  const bool may_cut =
      uncut && (run.program == nullptr || run.open.empty() || group.under_way < Threads(run));
  if (!may_cut && run.returned.empty()) {
    if (group.ready.erase(id) > 0) shares_.CountReady(group.study, -1);
  } else if (group.ready.insert(id).second) {
    if (run.cut == 0) shares_.Level(group.study, kLongestBatch);
    shares_.CountReady(group.study, 1);
  }
}

void Placement::ForgetIfDone(int64_t study) {
  if (queue_.GroupsOf(study) == nullptr) shares_.Forget(study);
}

void Placement::Fill(absl::Time now, double most_load) {
  Round round = {now, most_load};
  const auto open = [&](const auto& entry) { return round.IsOpen(entry.second); };
  const auto& waiting = shares_.waiting();
  for (auto next = waiting.begin();
       next != waiting.end() && std::ranges::any_of(workers_.pools(), open);) {
    const FairShares::Place place = *next;
    // A study that is served moves further back.
    next = Serve(place.second, round) ? waiting.lower_bound(place) : std::next(next);
  }
}

bool Placement::Serve(int64_t study, Round& round) {
  for (const auto& [task, group] : *queue_.GroupsOf(study)) {
    const auto open = [&, &task = task](const auto& entry) {
      return round.IsOpen(entry.second) && entry.first.contains(task);
    };
    int64_t& first = round.first_runs[&group];
    for (auto next = group.ready.lower_bound(first);
         next != group.ready.end() && std::ranges::any_of(workers_.pools(), open); ++next) {
      first = *next;
      if (Place(first, runs_.at(first), round)) return true;
    }
  }
  return false;
}

bool Placement::Place(int64_t id, RunWork& run, Round& round) {
  ConnectedWorker* worker = LeastLoaded(run, round);
  if (worker == nullptr) return false;
  if (run.returned.empty() || !run.returned.front()->blame.suspect()) {
    worker = Prefer(run, *worker, round);
    if (worker == nullptr) return false;
  } else if (!worker->leases.empty()) {
    round.reserved.insert(worker->pool);
    return false;
  }
  std::shared_ptr<OpenBatch> open;
  if (run.returned.empty()) {
    open = run.open[run.cut] = std::make_shared<OpenBatch>();
    open->run = id;
    open->batch = {run.cut, LivesFor(run, *worker)};
    run.cut += open->batch.count;
  } else {
    open = run.returned.front();
    run.returned.pop_front();
  }
  Update(id, run);
  Grant(*worker, open, round.now);
  return true;
}

void Placement::Copy(const std::shared_ptr<OpenBatch>& open, absl::Time now) {
  ConnectedWorker* const idle =
      LeastLoaded(runs_.at(open->run), {now, 1}, open->leases.begin()->second);
  if (idle != nullptr) Grant(*idle, open, now);
}

void Placement::Withdraw(OpenBatch& open) {
  open.settled = true;
  for (const auto& [lease, worker] : open.leases)
    leases_.push_back({worker, lease, open.run, nullptr, {}});
}

ConnectedWorker* Placement::LeastLoaded(const RunWork& run, const Round& round, int64_t except) {
  ConnectedWorker* least = nullptr;
  for (const auto& [tasks, pool] : workers_.pools()) {
    if (!round.IsOpen(pool) || !tasks.contains(run.group->task)) continue;
    for (const auto& [load, id] : pool.hungry) {
      if (load >= (least == nullptr ? round.most_load : least->load())) break;
      ConnectedWorker& worker = workers_.at(id);
      if (id != except && run.MayGoTo(worker, round.now)) least = &worker;
    }
  }
  return least;
}

// To move a run costs a program's start, or else only the sending of its parents.
ConnectedWorker* Placement::Prefer(const RunWork& run, ConnectedWorker& least, const Round& round) {
  ConnectedWorker* home = nullptr;
  const auto consider = [&](int64_t id) {
    ConnectedWorker* const worker = workers_.Find(id);
    if (worker != nullptr && run.MayGoTo(*worker, round.now) &&
        (home == nullptr || worker->load() < home->load())) {
      home = worker;
    }
  };
  consider(run.keeper);
  if (run.hosts.size() <= kMostPreferredHosts) {
    for (const auto& [host, witness] : run.hosts) consider(host);
  }
  if (home == nullptr || run.hosts.contains(least.id())) return &least;
  const bool would_wait = least.load() < 1 && home->load() >= 1;
  const bool has_room = home->HasRoom() && !round.reserved.contains(home->pool);
  const bool worth_moving = run.program != nullptr
                                ? would_wait && round.now - least.last_full > kSpareAfter
                                : least.load() < kLeastLoad &&
                                      (would_wait || !has_room || home->load() > least.load() + 1);
  return worth_moving ? &least : has_room ? home : nullptr;
}

int Placement::LivesFor(const RunWork& run, const ConnectedWorker& worker) const {
  // Where threads outnumber runs, a job is cut so that each of its threads gets two batches. That
  // is worth more copies of a program only if they are twice as many.
  const double threads = static_cast<double>(Threads(run)) / queue_.expected();
  const bool spread = run.program == nullptr ? threads > 1 : threads >= 2;
  const Job& job = *run.job;
  // A program steps a batch's lives together, and half as many would take it nearly as long.
  const double each =
      run.program != nullptr && job.lives() <= job.fewest_lives * threads ? 1 : kLeastLoad;
  const int wanted = BatchLives(job, job.lives() - run.cut, spread ? each * std::ceil(threads) : 1,
                                run.cost.Of(job, run.group->costs) * worker.pace.slowness(),
                                worker.pace.round_trip());
  if (wanted == job.lives() && HasParents(worker, run)) return wanted;
  return LivesThatFit(job, run.cut, wanted);
}

void Placement::Grant(ConnectedWorker& worker, const std::shared_ptr<OpenBatch>& open,
                      absl::Time now) {
  RunWork& run = runs_.at(open->run);
  const RunGroup& group = *run.group;
  const double cost = run.cost.Of(*run.job, group.costs);
  const double seconds = cost > 0 ? cost * open->batch.count : kUnknownBatch;
  shares_.Charge(group.study, seconds);

  Lease lease = {worker.id(), ++last_lease_, open->run, run.job, open->batch};
  lease.keep = run.job->children() && open->batch.count == run.job->lives();
  if (lease.keep && HasParents(worker, run)) lease.parents_from = run.kept_lease;
  Held held = {open, now, seconds * worker.pace.slowness()};
  held.needs_kept = lease.parents_from != 0;
  // For this long the study's runs can keep its share of the threads busy.
  held.patience = shares_.studies() == 1 ? INFINITY
                                         : group.under_way * group.costs.generation_seconds *
                                               shares_.studies() / Threads(run);
  if (run.program != nullptr) {
    lease.program = run.program->expected();
    held.last_witness = lease.program == nullptr ? 0 : lease.program->last_witness();
    lease.with_witnesses = run.hosts[worker.id()] < held.last_witness;
  }
  // It may wait behind others, take four times as long as expected, and wait for its bundle.
  open->lags_from =
      now + absl::Seconds(6 * kLongestBatch + 3 * worker.pace.round_trip() + 4 * held.seconds);
  workers_.Hold(worker, lease.id, std::move(held));
  leases_.push_back(std::move(lease));
}

}  // namespace neuromod
