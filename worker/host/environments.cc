#include "worker/host/environments.h"

namespace neuromod::external {

absl::StatusOr<engine::Record> Environments::Live(const engine::Job& job,
                                                  const engine::Brain& brain,
                                                  const engine::Watcher& watch) {
  engine::Cohort cohort(job, brain, snug(), watch);
  for (engine::Round& round = cohort.round(); !cohort.over(); cohort.Advance()) {
    for (int k = 0; k < std::ssize(round.ended); ++k) {
      ASSIGN_OR_RETURN(std::string line, Measures(static_cast<int>(round.ended[k])));
      cohort.Measured(k, std::move(line));
    }
    if (round.orders > 0) RETURN_IF_ERROR(Exchange(round));
  }
  return std::move(cohort).Finish();
}

}  // namespace neuromod::external
