#include "client/commands/registry.h"
#include "client/output/terminal.h"
#include "client/session/target.h"
#include "common/encodings/encoding.h"
#include "common/network/text.h"

namespace neuromod {
namespace {

class ChampionCommand : public Command {
 public:
  void Define(Flags& flags) override {
    DefineRun(flags, run_).required = true;
    flags.Choice("--format", {"json", "dot", "genome"}, format_,
                 "A network file (the default), a Graphviz diagram, or the genome as text");
    flags.Number("--generation", 0, INT32_MAX, generation_,
                 "This generation's top scorer, in place of the champion");
    target_.Define(flags);
  }

  absl::Status Run() override {
    ASSIGN_OR_RETURN(Control* const control, target_.Open());
    v1::GetRunRequest request;
    request.set_run(run_);
    if (generation_ >= 0) request.set_generation(static_cast<int>(generation_));
    ASSIGN_OR_RETURN(const v1::RunDetail run, control->GetRun(request));
    const v1::RunStatus& status = run.status();
    if (!run.has_network()) {
      return absl::FailedPreconditionError(
          absl::StrCat("run ", run_, " is ", status.state(), ", and has evaluated no generation"));
    }
    if (status.state() != "done" && generation_ < 0) {
      PrintNote(absl::StrCat("run ", run_, " is ", status.state(),
                             " and has no champion yet; this is the best so far\n"));
    }
    if (format_ == "json" || target_.json()) {
      Print(NetworkJson(run.network()));
    } else if (format_ == "dot") {
      Print(NetworkDot(run.network(), absl::StrCat(status.name(), ", run ", run_)));
    } else {
      if (status.planned_generations() == 0) return BadInput("run ", run_, " evolved no genome");
      ASSIGN_OR_RETURN(const auto encoding, MakeEncoding(run.spec()));
      RETURN_IF_ERROR(encoding->Decode(run.genome()).status());
      Print(encoding->Describe(run.genome()));
    }
    return absl::OkStatus();
  }

 private:
  Target target_;
  int64_t run_ = 0, generation_ = -1;
  std::string format_ = "json";
};

const bool kChampionRegistered =
    RegisterCommand(51, {"champion", "Print a run's best network",
                         "neuromod champion 1 > champion.json\nneuromod champion 1 --format dot | "
                         "dot -Tsvg > champion.svg",
                         std::make_shared<ChampionCommand>()});

}  // namespace
}  // namespace neuromod
