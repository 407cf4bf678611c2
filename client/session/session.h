#ifndef NEUROMOD_CLIENT_SESSION_SESSION_H_
#define NEUROMOD_CLIENT_SESSION_SESSION_H_

#include <memory>
#include <set>
#include <vector>

#include "client/session/target.h"

namespace neuromod {

// Where a command's runs are computed: on the target's coordinator and its fleet or, if the target
// is a database, on a coordinator and a worker in this process.
class Session {
 public:
  // Adds --threads, --task, --task-timeout, --take-turns and --ask.
  void Define(Flags& flags);

  // Adds --time-limit.
  void DefineTimeLimit(Flags& flags);
  // In seconds; 0 for none.
  double time_limit() const { return time_limit_; }

  // With a coordinator, --task is refused unless the command has a use for it besides computing.
  void OffersWereAsked() { offers_were_asked_ = true; }

  // Whether these runs are to go on with another program than the one that has computed their
  // study. Fails if they would though that is not `allowed`, or if a program is missing or broken.
  // With a coordinator it returns `allowed`, since the programs are the workers'.
  absl::StatusOr<bool> AcceptsNewProgram(Target& target, const std::vector<v1::RunStatus>& runs,
                                         bool allowed) const;

  // The result lives as long as this does. From here on Ctrl-C only ends Await. It starts sooner if
  // it is told the only `tasks` that it will compute.
  absl::StatusOr<Control*> Start(Target& target, const std::set<std::string>& tasks = {});

  // Shows the runs' progress until none is queued or running, and returns them. On Ctrl-C, runs in
  // this process are paused, and it fails with the command that carries on.
  absl::StatusOr<std::vector<v1::RunStatus>> Await(const v1::RunFilter& filter);

  // Prints how the runs that Await returned have ended. Fails unless all are done, or were paused
  // by the time limit.
  absl::Status Report(const v1::RunFilter& filter, const std::vector<v1::RunStatus>& runs) const;

  // In place of the `resume` command that Await names.
  void set_carry_on(std::string command) { carry_on_ = std::move(command); }
  // The flags of Define that the user gave, for a shell. Each follows a space.
  std::string GivenFlags() const;
  int threads() const;

 private:
  struct Local;

  std::string CarryOn(const v1::RunFilter& filter) const;

  int64_t threads_ = 0;  // 0 without --threads.
  double time_limit_ = 0;
  bool offers_were_asked_ = false, take_turns_ = false, ask_ = false;
  std::string carry_on_;
  const Target* target_ = nullptr;
  Control* control_ = nullptr;
  std::shared_ptr<Local> local_;
};

}  // namespace neuromod

#endif  // NEUROMOD_CLIENT_SESSION_SESSION_H_
