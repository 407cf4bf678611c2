#ifndef NEUROMOD_WORKER_HOST_IDLE_PROGRAMS_H_
#define NEUROMOD_WORKER_HOST_IDLE_PROGRAMS_H_

#include <list>
#include <memory>
#include <string>

#include "absl/synchronization/mutex.h"
#include "worker/host/program.h"

namespace neuromod::external {

// One process of a task's program, and what it has shown of itself.
struct Copy {
  std::unique_ptr<Program> program;
  std::string digest = {};   // From its probe; empty before that.
  int64_t last_witness = 0;  // That has earned its fitness in it.
};

// Copies between batches, for all tasks together, so that a study of many runs does not leave a
// process behind for each. One that is idle for long is ended. Thread-safe.
class IdlePrograms {
 public:
  static IdlePrograms& Get();

  // It has no program if the owner has none here. Each Take is followed by a Put, which may be of
  // such a copy.
  Copy Take(const void* owner);
  void Put(const void* owner, Copy copy);
  // Ends all of the owner's, and returns when they have exited.
  void Discard(const void* owner);

 private:
  struct Idle {
    const void* owner;
    Copy copy;
    absl::Time since;
  };

  IdlePrograms();

  // Without the mutex, since a program takes its time to exit.
  template <typename Predicate>
  void EndIf(Predicate unwanted) ABSL_LOCKS_EXCLUDED(mutex_);

  absl::Mutex mutex_;
  std::list<Idle> idle_ ABSL_GUARDED_BY(mutex_);  // The one used last comes first.
  int taken_ ABSL_GUARDED_BY(mutex_) = 0;
  int most_taken_ ABSL_GUARDED_BY(mutex_) = 0;
};

}  // namespace neuromod::external

#endif  // NEUROMOD_WORKER_HOST_IDLE_PROGRAMS_H_
