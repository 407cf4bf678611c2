#ifndef NEUROMOD_SERVER_SCHEDULER_ADMISSION_QUEUE_H_
#define NEUROMOD_SERVER_SCHEDULER_ADMISSION_QUEUE_H_

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <set>
#include <string>
#include <vector>

#include "server/scheduler/program_record.h"
#include "server/scheduler/worker_pools.h"

namespace neuromod {

// The unfinished runs of one study that have the same task. They wait for no other task's workers.
struct RunGroup {
  int64_t study = 0;
  std::string task;
  std::map<int64_t, int> queued;  // With their populations.
  std::set<int64_t> loading;      // Admitted, and with no job yet.
  int under_way = 0;              // The other admitted ones.
  std::set<int64_t> ready;        // Those with lives to hand out.
  GroupCosts costs;
  std::map<std::string, std::shared_ptr<ProgramRecord>> programs;  // By the task's keys.

  int admitted() const { return static_cast<int>(loading.size()) + under_way; }
};

// Decides when a run is loaded and begins. A study has no more runs under way than keep the workers
// busy, which brings the first results early and bounds the memory.
class AdmissionQueue {
 public:
  using Groups = std::map<std::string, RunGroup>;  // By task.
  // Whether there is memory for a run besides this many.
  using HasRoom = std::function<bool(int admitted)>;

  RunGroup& Enqueue(int64_t run, int64_t study, const std::string& task, int population);
  // The runs to load now, oldest first.
  std::vector<int64_t> Admit(const WorkerPools& workers, const HasRoom& has_room);
  // It has its first job.
  void Start(int64_t run, RunGroup& group);
  // The group goes with its last run.
  void Remove(int64_t run, RunGroup& group);

  // Null if the study has no unfinished run.
  const Groups* GroupsOf(int64_t study) const;
  // The runs that are admitted, or will be once those have loaded.
  int expected() const { return admitted_ + coming_; }

 private:
  std::map<int64_t, Groups> studies_;
  std::set<std::pair<int64_t, std::string>> waiting_;  // The groups that may have queued runs.
  int admitted_ = 0, coming_ = 0;
};

// How many of a group's `unfinished` runs must be under way to keep those workers busy.
int RunsWanted(const RunGroup& group, Capacity capacity, int unfinished);

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_SCHEDULER_ADMISSION_QUEUE_H_
