#ifndef NEUROMOD_SERVER_WEB_VIEWS_H_
#define NEUROMOD_SERVER_WEB_VIEWS_H_

// What reports and the dashboard show, as JSON. assets/types.d.ts describes it. Each view has a
// bounded size, however long the runs and large the populations.

#include <cstdint>

#include "common/rpc/control.h"
#include "common/text/json.h"

namespace neuromod {

// The latest studies, newest first, with the number of runs in each state.
absl::StatusOr<Json> StudiesView(Control& control, int at_most);

// How much of a study to take.
struct Resolution {
  int history_rows;  // To read, over all runs.
  int curve_points;  // To give, over all arms.
  int tests;         // To give, over all runs.
};

// A study's runs and their tests, and each arm's curves and best run. Several are shown as one.
absl::StatusOr<Json> StudyView(Control& control, const std::vector<int64_t>& studies,
                               const Resolution& resolution);

// A run's spec, champion, diagram, tests, trace, and population over time.
absl::StatusOr<Json> RunView(Control& control, int64_t run);

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_WEB_VIEWS_H_
