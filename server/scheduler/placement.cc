// The part of the scheduler that decides which batch goes to which worker. The study that has had
// the least time goes first, and within it the oldest run.

#include <algorithm>
#include <cmath>

#include "server/scheduler/scheduler.h"

namespace neuromod {
namespace {

constexpr double kShortestBatch = 0.002;  // Seconds. Below this, messages cost more than they gain.
constexpr double kUnknownBatch = 0.05;    // Seconds assumed until a run's cost is measured.
// A worker that has had a thread free for this long is worth the start of a program.
constexpr absl::Duration kSpareAfter = absl::Milliseconds(200);
constexpr size_t kMostPreferredHosts = 16;  // A run that has more goes anywhere.

}  // namespace

// Each batch in flight needs a copy of the user's program. So while there is a run for every
// thread, each has one batch at a time.
void Scheduler::UpdateReady(int64_t id, const RunWork& run) {
  const bool uncut = run.job != nullptr && run.cut < run.job->lives();
  const bool may_cut =
      uncut && (run.program == nullptr || run.open.empty() || run.line->runs < Threads(run.task));
  SetReady(id, run, may_cut || !run.returned.empty());
}

void Scheduler::SetReady(int64_t id, const RunWork& run, bool ready) {
  if (ready ? !run.line->ready.insert(id).second : run.line->ready.erase(id) == 0) return;
  Study& study = studies_.at(run.study);
  if (ready && ++study.ready == 1) waiting_.emplace(study.used, run.study);
  if (!ready && --study.ready == 0) waiting_.erase({study.used, run.study});
}

void Scheduler::SetUsed(int64_t id, Study& study, double used) {
  if (waiting_.erase({study.used, id}) > 0) waiting_.emplace(used, id);
  study.used = used;
}

bool Scheduler::IsOpen(const Pool& pool, const Round& round) {
  return !pool.hungry.empty() && pool.hungry.begin()->first < round.most_load &&
         !round.reserved.contains(&pool);
}

std::vector<Lease> Scheduler::TakeLeases(absl::Time now, bool top_up) {
  Round round = {now, top_up ? INFINITY : kLoad};
  const auto open = [&](const auto& entry) { return IsOpen(entry.second, round); };
  for (auto next = waiting_.begin(); next != waiting_.end() && std::ranges::any_of(pools_, open);) {
    const auto place = *next;
    // A study that is served moves further back.
    next = Serve(studies_.at(place.second), round) ? waiting_.lower_bound(place) : std::next(next);
  }
  return std::exchange(changed_leases_, {});
}

bool Scheduler::Serve(Study& study, Round& round) {
  for (const auto& [task, line] : study.lines) {
    const auto open = [&, &task = task](const auto& entry) {
      return IsOpen(entry.second, round) && entry.first.contains(task);
    };
    int64_t& first = round.first_runs[&line];
    for (auto next = line.ready.lower_bound(first);
         next != line.ready.end() && std::ranges::any_of(pools_, open); ++next) {
      first = *next;
      if (Place(first, runs_.at(first), round)) return true;
    }
  }
  return false;
}

bool Scheduler::Place(int64_t id, RunWork& run, Round& round) {
  Worker* worker = LeastLoaded(run, round);
  if (worker == nullptr) return false;
  if (run.returned.empty() || !run.returned.front()->suspect()) {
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
    open->batch = {run.cut, BatchLives(run, *worker)};
    run.cut += open->batch.count;
  } else {
    open = run.returned.front();
    run.returned.pop_front();
  }
  UpdateReady(id, run);
  Grant(*worker, open, round.now);
  return true;
}

Scheduler::Worker* Scheduler::LeastLoaded(const RunWork& run, const Round& round, int64_t except) {
  Worker* least = nullptr;
  for (const auto& [tasks, pool] : pools_) {
    if (!IsOpen(pool, round) || !tasks.contains(run.task)) continue;
    for (const auto& [load, id] : pool.hungry) {
      if (load >= (least == nullptr ? round.most_load : least->load())) break;
      Worker& worker = workers_.at(id);
      if (id != except && MayTake(worker, run, round.now)) least = &worker;
    }
  }
  return least;
}

// To move a run costs a program's start, or else only the sending of its parents.
Scheduler::Worker* Scheduler::Prefer(const RunWork& run, Worker& least, const Round& round) {
  Worker* home = nullptr;
  const auto consider = [&](int64_t id) {
    const auto found = workers_.find(id);
    if (found == workers_.end() || found->second.draining()) return;
    Worker& worker = found->second;
    if (MayTake(worker, run, round.now) && (home == nullptr || worker.load() < home->load()))
      home = &worker;
  };
  consider(run.keeper);
  if (run.hosts.size() <= kMostPreferredHosts) std::ranges::for_each(run.hosts, consider);
  if (home == nullptr || run.hosts.contains(least.status.id())) return &least;
  const bool would_wait = least.load() < 1 && home->load() >= 1;
  const bool has_room = HasRoom(*home) && !round.reserved.contains(home->pool);
  const bool worth_moving =
      run.program != nullptr
          ? would_wait && round.now - least.last_full > kSpareAfter
          : least.load() < kLoad && (would_wait || !has_room || home->load() > least.load() + 1);
  return worth_moving ? &least : has_room ? home : nullptr;
}

bool Scheduler::HasParents(const Worker& worker, const RunWork& run) {
  return run.job->follows_kept && run.keeper == worker.status.id();
}

double Scheduler::CostOf(const RunWork& run) {
  if (run.cost > 0) return run.cost;
  const auto alike = run.line->first_costs.find(run.job->kind);
  return alike == run.line->first_costs.end() ? 0 : alike->second;
}

int Scheduler::BatchLives(const RunWork& run, const Worker& worker) const {
  // Where threads outnumber runs, a job is cut so that each of its threads gets two batches. That
  // is worth more copies of a program only if they are twice as many.
  const double threads = static_cast<double>(Threads(run.task)) /
                         std::max(static_cast<int>(runs_.size()), expected_runs_);
  const bool spread = run.program == nullptr ? threads > 1 : threads >= 2;
  const double share = std::ceil(run.job->lives() / (spread ? kLoad * std::ceil(threads) : 1));
  double lives = std::min<double>(share, run.job->fewest_lives);
  if (const double cost = CostOf(run) * worker.slowness; cost > 0) {
    const double shortest = std::max(kShortestBatch, worker.round_trip / 4);
    lives = std::max(lives, std::clamp(share, shortest / cost, kLongestBatch / cost));
  }
  const int left = run.job->lives() - run.cut;
  const int wanted = 1.25 * lives >= left ? left : static_cast<int>(lives);
  if (wanted == run.job->lives() && HasParents(worker, run)) return wanted;
  return LivesThatFit(*run.job, run.cut, wanted);
}

void Scheduler::Grant(Worker& worker, const std::shared_ptr<OpenBatch>& open, absl::Time now) {
  RunWork& run = runs_.at(open->run);
  const double cost = CostOf(run), seconds = cost > 0 ? cost * open->batch.count : kUnknownBatch;
  Study& study = studies_.at(run.study);
  front_ = std::max(front_, study.used);
  SetUsed(run.study, study, study.used + seconds);

  Lease lease = {worker.status.id(), ++last_lease_, open->run, run.job, open->batch};
  if (run.program != nullptr) {
    lease.program = run.program->digest;
    run.hosts.insert(lease.worker);
  }
  lease.keep = worker.bundles && run.job->bred != nullptr && open->batch.count == run.job->lives();
  if (lease.keep && HasParents(worker, run)) lease.parents_from = run.kept_lease;

  const double old_load = worker.load(), expected = seconds * worker.slowness;
  // It may wait behind others, take four times as long as expected, and wait for its bundle.
  open->lags_from = now + absl::Seconds((worker.bundles ? 6 : 2) * kLongestBatch +
                                        3 * worker.round_trip + 4 * expected);
  const bool hurried = 2 * run.line->runs < longest_line_ && run.line->runs <= Threads(run.task);
  open->leases[lease.id] = lease.worker;
  worker.leases[lease.id] = {open, now, expected, old_load < 1, lease.parents_from != 0, hurried};
  worker.hurried += hurried ? 1 : 0;
  worker.held_seconds += expected;
  worker.alone = open->suspect();
  Reindex(worker, old_load);
  changed_leases_.push_back(std::move(lease));
}

}  // namespace neuromod
