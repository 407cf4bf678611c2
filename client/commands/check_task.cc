#include "client/commands/registry.h"
#include "client/output/terminal.h"
#include "client/session/study_input.h"
#include "common/text/json.h"
#include "common/text/words.h"
#include "worker/host/check.h"
#include "worker/host/offers.h"
#include "worker/host/proposal.h"
#include "worker/host/sizes.h"

namespace neuromod {
namespace {

class CheckTaskCommand : public Command {
 public:
  void Define(Flags& flags) override {
    flags.Text("SPEC", "", source_,
               "A TOML file with [task.external]. Without one, a spec that fits is printed");
    flags.Texts("--set", "KEY=VALUE", settings_, "Change a key of the spec. May be repeated");
    external::DefineOffers(flags);
    flags.Switch("--json", json_, "Print JSON");
  }

  absl::Status Run() override {
    absl::Status status = CheckAll();
    if (json_ && (status.ok() || absl::IsAborted(status))) {
      report_["ok"] = status.ok();
      if (!status.ok()) report_["error"] = std::string(status.message());
      Print(Dump(report_, 2) + "\n");
    }
    return status;
  }

 private:
  absl::Status CheckAll() {
    if (source_.empty()) return CheckAndPropose();
    ASSIGN_OR_RETURN(std::vector<Arm> arms, LoadStudy(source_, settings_));
    RETURN_IF_ERROR(external::FitToPrograms(arms));
    for (const Arm& arm : arms) {
      if (ProgramOf(TaskName(arm.spec)).empty()) {
        return BadInput(source_, ": task ", TaskName(arm.spec), " is built in; only an external ",
                        "task needs this check");
      }
      RETURN_IF_ERROR(Study().Add(arm));
      RETURN_IF_ERROR(InContext(arm.label, Check(arm)));
    }
    return absl::OkStatus();
  }

  absl::Status CheckAndPropose() {
    const std::vector<external::Offer> offers = external::Offers();
    if (offers.size() != 1) return BadInput("give a SPEC, or exactly one --task NAME=COMMAND");
    ASSIGN_OR_RETURN(const external::Proposal proposal, external::Propose(offers[0], settings_));
    Arm arm;
    ASSIGN_OR_RETURN(arm.spec, ParseSpec(proposal.toml));
    ASSIGN_OR_RETURN(const Arm typed, ParseArm(proposal.toml, settings_));
    arm.warnings = typed.warnings;
    RETURN_IF_ERROR(Study().Add(arm));
    RETURN_IF_ERROR(Check(arm));
    const std::string cost =
        absl::StrCat("A run takes about ", proposal.lifetimes, " lifetimes, ", proposal.actions,
                     " actions and ", RoughTime(std::max(proposal.seconds, 1.0)),
                     " on one core, or more if skill makes episodes longer.\n");
    report_["spec"] = proposal.toml;
    report_["task"] = ToJson(arm.spec.task());
    report_["chosen"] = proposal.chosen;
    report_["cost"] = {{"lifetimes", proposal.lifetimes},
                       {"actions", proposal.actions},
                       {"seconds", proposal.seconds}};
    if (!json_) Print(proposal.toml);
    if (!json_) PrintNote(cost);
    return absl::OkStatus();
  }

  absl::Status Check(const Arm& arm) {
    const v1::Spec& spec = arm.spec;
    for (const std::string& warning : arm.warnings) report_["warnings"].push_back(warning);
    ASSIGN_OR_RETURN(const external::Findings findings, external::CheckProgram(spec));
    for (const std::string& warning : findings.warnings) report_["warnings"].push_back(warning);
    if (json_) return absl::OkStatus();
    for (const std::string& warning : findings.warnings) PrintNote("warning: " + warning + "\n");
    // Without a SPEC, stdout is for the one that is proposed.
    (source_.empty() ? PrintNote : Print)(absl::StrCat(
        "Task ", ProgramOf(TaskName(spec)), " keeps to the protocol and is deterministic, over ",
        Count(findings.lifetimes, "lifetime"), " of ", findings.observations,
        " observations in all.\n"));
    return absl::OkStatus();
  }

  std::string source_;
  std::vector<std::string> settings_;
  bool json_ = false;
  Json report_ = {{"ok", false}, {"warnings", Json::array()}};
};

const bool kCheckTaskRegistered = RegisterCommand(
    61, {"check-task", "Check your own task's program for protocol mistakes and determinism",
         "neuromod check-task --task 'mine=python3 mine.py' > mine.toml\n"
         "neuromod check-task mine.toml --task 'mine=python3 mine.py'",
         std::make_shared<CheckTaskCommand>()});

}  // namespace
}  // namespace neuromod
