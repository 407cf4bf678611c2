#include "client/commands/registry.h"
#include "client/output/export.h"
#include "client/output/table.h"
#include "client/output/terminal.h"
#include "client/session/chosen.h"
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
    flags.Choice("--format", {"json", "dot", "genome", "c", "numpy", "brain"}, format_,
                 "A network file (the default), a Graphviz diagram, the genome as text, a C header "
                 "that runs it, a file for the Python package's Champion, or its brain file with "
                 "its formulas written in");
    flags.Text("--prefix", "NAME", prefix_,
               "What the names in a C header start with (default: champion)");
    chosen_.Define(flags);
    target_.Define(flags);
  }

  absl::Status Run() override {
    ASSIGN_OR_RETURN(Control* const control, target_.Open());
    ASSIGN_OR_RETURN(const v1::RunDetail run, chosen_.Fetch(*control, run_));
    const v1::RunStatus& status = run.status();
    const std::string title = absl::StrCat(status.name(), ", run ", run_);
    if (format_ == "numpy") {
      ASSIGN_OR_RETURN(const std::string text,
                       BrainOf(run.spec()).ExportNumpy(run.spec(), run.network()));
      Json exported = Json::parse(text);
      exported["run_seed"] = run.spec().seed();
      Print(Dump(exported) + "\n");
    } else if (format_ == "brain") {
      const std::string source = BrainOf(run.spec()).Source(run.spec(), run.network());
      if (source.empty()) return BadInput("--format: the brain of run ", run_, " is not a file");
      target_.json() ? PrintJson(source) : Print(source);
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
  ChosenNetwork chosen_;
  int64_t run_ = 0;
  std::string format_ = "json", prefix_ = "champion";
};

const bool kChampionRegistered =
    RegisterCommand(51, {"champion", "Print a run's best network",
                         "neuromod champion 1 > champion.json\nneuromod champion 1 --format dot | "
                         "dot -Tsvg > champion.svg\nneuromod champion 1 --format c > champion.h",
                         std::make_shared<ChampionCommand>()});

}  // namespace
}  // namespace neuromod
