#include "client/commands/registry.h"
#include "client/output/runs.h"

namespace neuromod {
namespace {

class ListCommand : public Command {
 public:
  void Define(Flags& flags) override {
    flags.Number("--study", 1, INT64_MAX, study_, "Only the runs of this study");
    flags.Switch("--active", active_, "Only runs that are queued or running");
    DefineTableFormat(flags, format_);
    target_.Define(flags);
  }

  absl::Status Run() override {
    ASSIGN_OR_RETURN(Control* const control, target_.Open());
    v1::RunFilter filter;
    filter.set_study(study_);
    filter.set_active(active_);
    ASSIGN_OR_RETURN(const auto runs, control->AllRuns(filter));
    if (target_.json() || format_ == "json") {
      PrintJson({{"runs", RunsJson(runs)["runs"]}});
    } else {
      RunsTable(runs).Print(format_);
      const auto left = std::ranges::find_if(runs, &v1::RunStatus::unattended);
      if (left != runs.end())
        PrintNote(
            absl::StrCat("Nothing is computing run ", left->id(), ": ", left->waiting(), "\n"));
    }
    return absl::OkStatus();
  }

 private:
  Target target_;
  int64_t study_ = 0;
  bool active_ = false;
  std::string format_;
};

const bool kListRegistered = RegisterCommand(
    30, {"list", "List the runs", "neuromod list\nneuromod list --study 2 --format csv",
         std::make_shared<ListCommand>()});

}  // namespace
}  // namespace neuromod
