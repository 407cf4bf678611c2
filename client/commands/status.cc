#include "client/commands/registry.h"
#include "client/output/runs.h"
#include "client/output/terminal.h"
#include "common/spec/text.h"

namespace neuromod {
namespace {

class StatusCommand : public Command {
 public:
  void Define(Flags& flags) override {
    DefineRun(flags, run_).required = true;
    flags.Switch("--spec", spec_, "Print the run's resolved spec, which repeats it");
    target_.Define(flags);
  }

  absl::Status Run() override {
    ASSIGN_OR_RETURN(Control* const control, target_.Open());
    ASSIGN_OR_RETURN(v1::RunDetail run, FetchRun(*control, run_));
    if (!target_.json()) {
      Print(spec_ ? SpecToml(run.spec()) : DescribeRun(run, /*with_measures=*/true));
      return absl::OkStatus();
    }
    run.clear_trace();
    const Json detail = ToJson(run);
    Json json = detail["status"];
    for (const char* key : {"tests", "builds", "spec"}) json[key] = detail[key];
    json["notes"] = detail["notes"];
    json["task_about"] =
        run.task_json().empty() ? Json() : Json::parse(run.task_json(), nullptr, false);
    PrintJson(spec_ ? json["spec"] : json);
    return absl::OkStatus();
  }

 private:
  Target target_;
  int64_t run_ = 0;
  bool spec_ = false;
};

const bool kStatusRegistered =
    RegisterCommand(31, {"status", "Show a run's state, scores and measures, and why it waits",
                         "neuromod status 1\nneuromod status 1 --spec > again.toml",
                         std::make_shared<StatusCommand>()});

}  // namespace
}  // namespace neuromod
