#include "client/commands/registry.h"
#include "client/output/terminal.h"
#include "client/session/study_input.h"
#include "common/text/json.h"
#include "common/text/words.h"
#include "worker/tasks/external/check.h"
#include "worker/tasks/external/offers.h"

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
    ASSIGN_OR_RETURN(const std::vector<Arm> arms, LoadStudy(source_, settings_));
    for (const Arm& arm : arms) {
      if (!arm.spec.task().has_external()) {
        return BadInput(source_, ": task ", TaskName(arm.spec), " is built in; only an external ",
                        "task needs this check");
      }
      RETURN_IF_ERROR(Study().Add(arm));
      RETURN_IF_ERROR(InContext(arm.label, Check(arm.spec)));
    }
    return absl::OkStatus();
  }

  absl::Status CheckAndPropose() {
    const std::vector<external::Offer> offers = external::Offers();
    if (offers.size() != 1) return BadInput("give a SPEC, or exactly one --task NAME=COMMAND");
    std::string toml = absl::StrCat("name = \"", offers[0].name, "\"\n\n[task.external]\nname = \"",
                                    offers[0].name, "\"\n");
    ASSIGN_OR_RETURN(v1::Spec spec, ParseSpec(toml, settings_));
    const v1::ExternalTask keys = spec.task().external();
    ASSIGN_OR_RETURN(const external::Shape shape, external::AskShape(offers[0], keys));
    absl::StrAppend(&toml, "observations = ", shape.observations, "\nactions = ", shape.actions,
                    "\ndiscrete = ", shape.discrete ? "true" : "false",
                    "\nepisodes = ", keys.episodes(), "\n");
    const Json parameters = ToJson(keys).value("parameters", Json::object());
    for (const auto& [name, value] : parameters.items()) {
      absl::StrAppend(&toml, "parameters.", name, " = ", Dump(value.front()), "\n");
    }
    if (const int most = spec.genome().matrix().max_neurons(); shape.actions > most / 2) {
      absl::StrAppend(&toml, "\n[genome.matrix]\nmax_neurons = ",
                      std::min(shape.actions + most, kMaxNeurons), "\n");
    }
    ASSIGN_OR_RETURN(spec, ParseSpec(toml, settings_));
    RETURN_IF_ERROR(Check(spec));
    report_["spec"] = toml;
    if (!json_) Print(toml);
    return absl::OkStatus();
  }

  absl::Status Check(const v1::Spec& spec) {
    ASSIGN_OR_RETURN(const auto offer, external::FindOffer(spec.task().external().name()));
    ASSIGN_OR_RETURN(const external::Findings findings, external::CheckProgram(offer, spec));
    for (const std::string& warning : findings.warnings) report_["warnings"].push_back(warning);
    if (json_) return absl::OkStatus();
    for (const std::string& warning : findings.warnings) PrintNote("warning: " + warning + "\n");
    // Without a SPEC, stdout is for the one that is proposed.
    (source_.empty() ? PrintNote : Print)(
        absl::StrCat("Task ", offer.name, " keeps to the protocol and is deterministic, over ",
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
