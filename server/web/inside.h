#ifndef NEUROMOD_SERVER_WEB_INSIDE_H_
#define NEUROMOD_SERVER_WEB_INSIDE_H_

// What a study found out about learning. assets/types.d.ts has the types.

#include <span>

#include "common/text/json.h"
#include "server/web/arms.h"

namespace neuromod {

// An arm's curves of learning within a life. For one run they are its own. For several, each point
// is the mean of the runs' means, with Student's interval across the runs.
absl::StatusOr<Json> LearningView(Control& control, const RunsOfArm& arm);

// For each held-out variant, the scores of an arm's runs.
absl::StatusOr<Json> HeldOutView(Control& control, const RunsOfArm& arm);

// For each arm of an analysis, the changes from each champion's own score, and their interval.
Json ChangesView(std::span<const RunsOfArm> arms, const std::vector<double>& scales);

// The best formulas of each length of each of an arm's runs.
absl::StatusOr<Json> FormulasView(Control& control, const RunsOfArm& arm);

// Null unless its search has an archive. The map is of the first two measures, with the best of the
// cells that differ only in others.
absl::StatusOr<Json> ArchiveView(Control& control, const v1::RunDetail& run);

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_WEB_INSIDE_H_
