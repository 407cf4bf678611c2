#include "server/scheduler/admission_queue.h"

#include <algorithm>
#include <cmath>

namespace neuromod {
namespace {

// These bound the populations that are in memory.
constexpr int kMaxAdmittedRuns = 10000;
constexpr int64_t kMaxIndividualsOfGroup = 4'000'000;
// Of one group, so that another's first run does not wait behind them all.
constexpr size_t kMostLoadingAtOnce = 16;
constexpr int kMostProgramsOfThread = 4;  // As many as a worker keeps running.

}  // namespace

// One run for each thread and one more, and others to compute while those are on their way. Each
// run of a user's program costs a process, so none of them is added only to fill queues.
int RunsWanted(const RunGroup& group, Capacity capacity, int unfinished) {
  const int threads = capacity.threads;
  const double generation_seconds = group.costs.generation_seconds;
  if (threads == 0) return 0;
  if (generation_seconds == 0) return threads + 1;
  // So many threads would be waiting at any moment. A spare run helps only the worker that holds
  // it, so once a tenth would wait, each thread gets one.
  const double waiting = std::max(0.0, capacity.seconds_in_trips / generation_seconds);
  double runs = threads + std::max(2 * waiting, std::min<double>(threads, 10 * waiting));
  runs = std::min<double>(runs,
                          threads * (group.programs.empty() ? kMostLoad : kMostProgramsOfThread));
  if (group.programs.empty()) {
    const double queued = std::min<double>(kQueueSeconds / generation_seconds, kMostQueuedRuns);
    runs = std::max(runs, capacity.workers * queued);
  }
  // Runs that start together end together, so a last wave that was small would leave threads idle.
  const double waves = std::ceil(std::max(unfinished, 1) / std::floor(runs + 1));
  return std::max(threads + 1, static_cast<int>(std::ceil(unfinished / waves)));
}

RunGroup& AdmissionQueue::Enqueue(int64_t run, int64_t study, const std::string& task,
                                  int population) {
  RunGroup& group = studies_[study][task];
  group.study = study;
  group.task = task;
  group.queued[run] = population;
  waiting_.emplace(study, task);
  return group;
}

// Room is kept for each group's first run, so that none waits for a large study to end.
std::vector<int64_t> AdmissionQueue::Admit(const WorkerPools& workers, const HasRoom& has_room) {
  std::vector<int64_t> runs;
  coming_ = 0;
  for (auto next = waiting_.begin(); next != waiting_.end();) {
    RunGroup& group = studies_.at(next->first).at(next->second);
    const int unfinished = group.admitted() + static_cast<int>(group.queued.size());
    const int wanted =
        std::min(unfinished, RunsWanted(group, workers.CapacityFor(group.task), unfinished));
    while (group.admitted() < wanted && group.loading.size() < kMostLoadingAtOnce &&
           admitted_ < (group.admitted() == 0 ? 2 : 1) * kMaxAdmittedRuns &&
           int64_t{group.admitted()} * group.queued.begin()->second < kMaxIndividualsOfGroup &&
           has_room(admitted_)) {
      runs.push_back(group.queued.extract(group.queued.begin()).key());
      group.loading.insert(runs.back());
      ++admitted_;
    }
    if (group.loading.size() == kMostLoadingAtOnce)
      coming_ += std::max(0, wanted - group.admitted());
    next = group.queued.empty() ? waiting_.erase(next) : std::next(next);
  }
  return runs;
}

void AdmissionQueue::Start(int64_t run, RunGroup& group) {
  admitted_ += static_cast<int>(group.queued.erase(run));
  group.loading.erase(run);
  ++group.under_way;
}

void AdmissionQueue::Remove(int64_t run, RunGroup& group) {
  if (group.queued.erase(run) == 0) {
    if (group.loading.erase(run) == 0) --group.under_way;
    --admitted_;
  }
  if (!group.queued.empty() || group.admitted() > 0) return;
  const std::pair key(group.study, group.task);
  waiting_.erase(key);
  Groups& groups = studies_.at(key.first);
  groups.erase(key.second);
  if (groups.empty()) studies_.erase(key.first);
}

const AdmissionQueue::Groups* AdmissionQueue::GroupsOf(int64_t study) const {
  const auto found = studies_.find(study);
  return found == studies_.end() ? nullptr : &found->second;
}

}  // namespace neuromod
