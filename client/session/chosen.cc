#include "client/session/chosen.h"

#include "client/output/terminal.h"

namespace neuromod {

void ChosenNetwork::Define(Flags& flags) {
  flags.Number("--generation", 0, INT32_MAX, generation_,
               "This generation's top scorer, in place of the champion");
  flags.Number("--cell", 0, INT32_MAX, cell_,
               "The network in this cell of the table `elites`, in place of the champion");
}

absl::StatusOr<v1::RunDetail> ChosenNetwork::Fetch(Control& control, int64_t run,
                                                   bool with_program) const {
  if (generation_ >= 0 && cell_ >= 0) return BadInput("give --generation or --cell, not both");
  v1::GetRunRequest request;
  request.set_run(run);
  request.set_program(with_program);
  if (generation_ >= 0) request.set_generation(static_cast<int>(generation_));
  if (cell_ >= 0) request.set_cell(static_cast<int>(cell_));
  ASSIGN_OR_RETURN(v1::RunDetail detail, control.GetRun(request));
  const v1::RunStatus& status = detail.status();
  if (!detail.has_network()) {
    return absl::FailedPreconditionError(
        absl::StrCat("run ", run, " is ", status.state(), ", and has evaluated no generation"));
  }
  if (StateOf(status) != RunState::kDone && is_champion()) {
    PrintNote(absl::StrCat("Run ", run, " is ", status.state(), ", so this is its ",
                           status.has_test_score() ? "champion from before it was extended\n"
                                                   : "best network so far\n"));
  }
  return detail;
}

}  // namespace neuromod
