#include "client/commands/registry.h"
#include "client/output/table.h"
#include "client/session/target.h"

namespace neuromod {
namespace {

class HistoryCommand : public Command {
 public:
  void Define(Flags& flags) override {
    DefineRun(flags, run_).required = true;
    DefineTableFormat(flags, format_);
    target_.Define(flags);
  }

  absl::Status Run() override {
    ASSIGN_OR_RETURN(Control* const control, target_.Open());
    ASSIGN_OR_RETURN(const v1::RunDetail run, FetchRunWithoutTrace(*control, run_));
    const bool archive = !run.spec().evolution().behaviour().empty();
    // In pieces, each well within a query's limits.
    constexpr size_t kPiece = 200000;
    Table table;
    for (size_t first = 0; table.rows.size() == first; first += kPiece) {
      RETURN_IF_ERROR(QueryInto(
          *control,
          absl::StrCat("SELECT generation, best, mean, sd, standard_neurons, modulatory_neurons, "
                       "lifetimes, actions",
                       archive ? ", coverage, qd_score, outside" : "",
                       run.spec().evolution().nes().has_race_from() ? ", start, leads" : "",
                       " FROM generations WHERE run_id = ", run_, " AND generation >= ", first,
                       " ORDER BY generation LIMIT ", kPiece),
          table));
    }
    table.Print(target_.json() ? "json" : format_);
    return absl::OkStatus();
  }

 private:
  Target target_;
  int64_t run_ = 0;
  std::string format_;
};

const bool kHistoryRegistered = RegisterCommand(
    50, {"history", "Print a run's fitness, neuron counts and cost, generation by generation",
         "neuromod history 1 --format csv > history.csv", std::make_shared<HistoryCommand>()});

}  // namespace
}  // namespace neuromod
