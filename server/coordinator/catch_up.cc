#include "server/coordinator/catch_up.h"

#include "server/run/run.h"

namespace neuromod {

absl::Status CatchUp(Store& store, const std::vector<int64_t>& runs) {
  constexpr size_t kRunsAtOnce = 20;  // Other runs' commits get their turn in between.
  if (runs.empty()) return absl::OkStatus();
  ASSIGN_OR_RETURN(const std::vector<int64_t> behind, store.Behind(runs));
  for (size_t first = 0; first < behind.size(); first += kRunsAtOnce) {
    std::map<int64_t, std::shared_ptr<const PopulationRows>> checkpoints;
    for (const int64_t id : absl::MakeSpan(behind).subspan(first, kRunsAtOnce)) {
      absl::StatusOr<Checkpoint> stored = store.Load(id, /*in_any_state=*/true);
      // A disk that fails, or another program's lock, is no fault of the run.
      if (absl::IsInternal(stored.status()) || absl::IsAborted(stored.status()))
        return stored.status();
      if (!stored.ok() || stored->log.empty()) continue;
      if (const auto run = Run::Start(*std::move(stored)); run.ok())
        checkpoints[id] = (*run)->TakeCheckpoint();
    }
    RETURN_IF_ERROR(store.AddCheckpoints(checkpoints));
  }
  return absl::OkStatus();
}

}  // namespace neuromod
