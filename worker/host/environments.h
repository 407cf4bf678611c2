#ifndef NEUROMOD_WORKER_HOST_ENVIRONMENTS_H_
#define NEUROMOD_WORKER_HOST_ENVIRONMENTS_H_

#include <string>

#include "common/base/status.h"
#include "common/models/engine/cohort.h"

namespace neuromod::external {

using engine::Moment;

// A batch of environments, by number. An error says what their program did, as in "exited with
// status 1".
class Environments {
 public:
  virtual ~Environments() = default;

  // Lives a job, and leaves what is wrong with an answer's numbers to Record::failure. Unless it is
  // overridden, the networks stay in this process, and each round is an exchange.
  virtual absl::StatusOr<engine::Record> Live(const engine::Job& job, const engine::Brain& brain,
                                              const engine::Watcher& watch);

  // The actions after which the task wants an episode cut short; 0 if it ends them by itself.
  virtual int max_steps() const { return 0; }

  // "; the end of its stderr:" and that, or nothing if there is none.
  virtual std::string LastWords() { return ""; }

 protected:
  // Whether a round has no cost of its own.
  virtual bool snug() const { return false; }
  // Carries out a round's orders, and fills in their answers.
  virtual absl::Status Exchange(engine::Round& round) = 0;
  // The line with the program's own measures of the lifetime that has just ended in an environment.
  virtual absl::StatusOr<std::string> Measures(int environment) = 0;
};

}  // namespace neuromod::external

#endif  // NEUROMOD_WORKER_HOST_ENVIRONMENTS_H_
