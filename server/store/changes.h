#ifndef NEUROMOD_SERVER_STORE_CHANGES_H_
#define NEUROMOD_SERVER_STORE_CHANGES_H_

// Which changes of state a run allows, and what each does to its row. Call these inside a
// transaction.

#include <optional>
#include <string>
#include <vector>

#include "proto/control.pb.h"
#include "server/store/sqlite.h"

namespace neuromod {

// The value of runs.pause_at for a time limit, in seconds, that starts now.
std::optional<double> PauseAt(double time_limit);

// The runs that an action applies to. Fails if the filter names one run and it does not.
absl::StatusOr<std::vector<int64_t>> AffectedRuns(Sqlite& db, const v1::ChangeRequest& request);

// Applies the action to those of `runs` that it still applies to.
void ApplyChange(Sqlite& db, const v1::ChangeRequest& request, const std::vector<int64_t>& runs);

// The run is planned by its generations from here on, so it loses any budget, and a stop_at that it
// has reached. It keeps its champion
// and its tests until it has new ones. Call LabelArms afterwards.
void Extend(Sqlite& db, int64_t run, int64_t generations);

// Fails a run with `error`, or pauses it if that is empty.
void StopRun(Sqlite& db, int64_t run, const std::string& error);

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_STORE_CHANGES_H_
