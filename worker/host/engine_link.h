#ifndef NEUROMOD_WORKER_HOST_ENGINE_LINK_H_
#define NEUROMOD_WORKER_HOST_ENGINE_LINK_H_

// The worker's side of engine/messages.h.

#include <memory>
#include <string>

#include "common/models/engine/cohort.h"
#include "common/platform/child.h"

namespace neuromod::external {

// The library that a task's program is told to load: $NEUROMOD_ENGINE if that is set, even to
// nothing, and else the one that came with this program.
std::string EnginePath();

// Whether what a program says of the library is this build's version. If not, it warns, once.
bool IsOwnEngine(const std::string& task, absl::string_view loaded);

class EngineLink {
 public:
  // `child` must outlive it. It may be silent for `timeout`.
  EngineLink(Child& child, absl::Duration timeout) : child_(child), timeout_(timeout) {}

  // As Environments::Live. What comes back is checked, since a task can write all over its process.
  absl::StatusOr<engine::Record> Live(const engine::Job& job, const engine::Brain& brain,
                                      const engine::Watcher& watch);

 private:
  Child& child_;
  const absl::Duration timeout_;
  std::shared_ptr<const brain_file::Compiled> last_file_;  // The engine has it, unless it is null.
};

}  // namespace neuromod::external

#endif  // NEUROMOD_WORKER_HOST_ENGINE_LINK_H_
