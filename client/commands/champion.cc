#include "client/commands/registry.h"
#include "client/output/export.h"
#include "client/output/terminal.h"
#include "client/session/target.h"
#include "common/encodings/encoding.h"
#include "common/network/text.h"
#include "common/traits/brain.h"

namespace neuromod {
namespace {

class ChampionCommand : public Command {
 public:
  void Define(Flags& flags) override {
    DefineRun(flags, run_).required = true;
    flags.Choice("--format", {"json", "dot", "genome", "c", "numpy"}, format_,
                 "A network file (the default), a Graphviz diagram, the genome as text, a C header "
                 "that runs it, or a file for the Python package's Champion");
    flags.Text("--prefix", "NAME", prefix_,
               "What the names in a C header start with (default: champion)");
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
    if (StateOf(status) != RunState::kDone && generation_ < 0) {
      PrintNote(absl::StrCat("run ", run_, " is ", status.state(),
                             status.has_test_score()
                                 ? "; this is its champion from before it was extended\n"
                                 : " and has no champion yet; this is the best so far\n"));
    }
    const std::string title = absl::StrCat(status.name(), ", run ", run_);
    if (format_ == "numpy") {
      ASSIGN_OR_RETURN(const std::string text,
                       BrainOf(run.spec()).ExportNumpy(run.spec(), run.network()));
      Print(text);
    } else if (format_ == "json" || target_.json()) {
      Print(NetworkJson(run.network()));
    } else if (format_ == "dot") {
      Print(BrainOf(run.spec()).Diagram(run.spec(), run.network(), title));
    } else if (format_ == "c") {
      ASSIGN_OR_RETURN(const std::string text, ExportC(run.spec(), run.network(), prefix_, title));
      Print(text);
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
  std::string format_ = "json", prefix_ = "champion";
};

const bool kChampionRegistered =
    RegisterCommand(51, {"champion", "Print a run's best network",
                         "neuromod champion 1 > champion.json\nneuromod champion 1 --format dot | "
                         "dot -Tsvg > champion.svg\nneuromod champion 1 --format c > champion.h",
                         std::make_shared<ChampionCommand>()});

}  // namespace
}  // namespace neuromod
