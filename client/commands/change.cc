// pause, resume, cancel and extend, which differ only in their action.

#include "client/commands/registry.h"
#include "client/output/runs.h"
#include "client/output/terminal.h"
#include "client/session/session.h"
#include "common/spec/load.h"
#include "common/spec/resolve.h"

namespace neuromod {
namespace {

class ChangeCommand : public Command {
 public:
  explicit ChangeCommand(v1::ChangeRequest::Action action) : action_(action) {}

  void Define(Flags& flags) override {
    DefineRun(flags, run_);
    flags.Number("--study", 1, INT64_MAX, study_, "In place of RUN: each run of this study");
    flags.Switch("--all", all_, "In place of RUN: every run");
    if (action_ == v1::ChangeRequest::EXTEND) {
      flags.Number("--generations", 1, 100'000'000, generations_, "How many more");
      flags.Number("--repeats", 1, kMaxRunsInStudy, repeats_,
                   "In place of --generations, with --study: how many more runs of each arm, with "
                   "the next seeds");
    }
    if (StartsRuns()) {
      flags.Switch("--wait", wait_,
                   "Show progress until the runs end, as it does without a coordinator");
      flags.Switch("--new-program", new_program_,
                   "Accept a task's program that gives other numbers than before. Its runs then "
                   "form arms of their own");
      session_.Define(flags);
    }
    if (action_ == v1::ChangeRequest::RESUME) session_.DefineTimeLimit(flags);
    target_.Define(flags);
  }

  absl::Status Run() override {
    if (int{run_ != 0} + int{study_ != 0} + int{all_} != 1) {
      return BadInput("say which: give one of RUN, --study N and --all");
    }
    if (action_ == v1::ChangeRequest::EXTEND && (generations_ == 0) == (repeats_ == 0))
      return BadInput("give either --generations N or --repeats N");
    if (repeats_ > 0 && study_ == 0) return BadInput("--repeats: needs --study");
    v1::ChangeRequest request;
    request.set_action(action_);
    request.set_generations(static_cast<int>(generations_));
    request.set_time_limit(session_.time_limit());
    request.mutable_filter()->set_run(run_);
    request.mutable_filter()->set_study(study_);
    ASSIGN_OR_RETURN(Control * control, target_.Open());
    // Before a database is made, and before any run is changed.
    ASSIGN_OR_RETURN(auto chosen, control->AllRuns(request.filter()));
    std::erase_if(chosen, [&](const v1::RunStatus& run) { return !WouldCompute(run); });
    ASSIGN_OR_RETURN(const bool other, session_.AcceptsNewProgram(target_, chosen, new_program_));
    request.set_new_program(other);

    const bool wait = StartsRuns() && (wait_ || !target_.remote());
    if (wait) {
      ASSIGN_OR_RETURN(control, session_.Start(target_));
    }
    v1::EditRequest more;
    *more.mutable_filter() = request.filter();
    more.set_new_program(request.new_program());
    more.set_repeats(static_cast<int>(repeats_));
    ASSIGN_OR_RETURN(const v1::ChangeReply reply,
                     repeats_ > 0 ? control->Edit(more) : control->Change(request));
    ASSIGN_OR_RETURN(auto runs,
                     wait ? session_.Await(request.filter()) : control->AllRuns(request.filter()));
    std::erase_if(runs, [&](const v1::RunStatus& run) {
      return !std::ranges::binary_search(reply.runs(), run.id());
    });
    const bool stays_paused = action_ == v1::ChangeRequest::EXTEND &&
                              std::ranges::count(runs, RunState::kPaused, StateOf) > 0;
    if (wait && !stays_paused) return session_.Report(request.filter(), runs);
    target_.json() ? PrintJson(RunsJson(runs)) : RunsTable(runs).Print("table");
    if (stays_paused) PrintNote("a paused run stays paused until `neuromod resume`\n");
    return absl::OkStatus();
  }

 private:
  bool StartsRuns() const {
    return action_ == v1::ChangeRequest::RESUME || action_ == v1::ChangeRequest::EXTEND;
  }

  // Whether the change has this run computed, or a new one like it.
  bool WouldCompute(const v1::RunStatus& run) const {
    const RunState state = StateOf(run);
    if (!StartsRuns() || repeats_ > 0) return StartsRuns();
    if (action_ == v1::ChangeRequest::RESUME)
      return state != RunState::kDone && state != RunState::kCancelled;
    return (state == RunState::kDone || IsActive(run)) && run.planned_generations() > 0;
  }

  const v1::ChangeRequest::Action action_;
  Target target_;
  Session session_;
  int64_t run_ = 0, study_ = 0, generations_ = 0, repeats_ = 0;
  bool all_ = false, wait_ = false, new_program_ = false;
};

bool RegisterChange(v1::ChangeRequest::Action action, CommandInfo info) {
  info.command = std::make_shared<ChangeCommand>(action);
  return RegisterCommand(40, std::move(info));
}

const bool kChangesRegistered =
    RegisterChange(v1::ChangeRequest::PAUSE,
                   {"pause", "Stop a run where it is, to resume later", "neuromod pause 1", {}}) &&
    RegisterChange(v1::ChangeRequest::RESUME,
                   {"resume",
                    "Carry on with a run that was paused, interrupted or failed",
                    "neuromod resume 1\nneuromod resume --study 2 --db lab.db",
                    {}}) &&
    RegisterChange(
        v1::ChangeRequest::CANCEL,
        {"cancel", "End a run for good; its history stays", "neuromod cancel --study 2", {}}) &&
    RegisterChange(v1::ChangeRequest::EXTEND,
                   {"extend",
                    "Add generations to a run, or seeds to a study, as if it had been planned so",
                    "neuromod extend 1 --generations 500\nneuromod extend --study 1 --repeats 10",
                    {}});

}  // namespace
}  // namespace neuromod
