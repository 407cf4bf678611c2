#ifndef NEUROMOD_SERVER_WEB_CURVES_H_
#define NEUROMOD_SERVER_WEB_CURVES_H_

#include <vector>

#include "common/rpc/control.h"
#include "common/text/json.h"

namespace neuromod {

// The quartiles of fitness and of network size over an arm's runs, at about `points` places along
// each of generations, lifetimes and actions: `Curves` in assets/types.d.ts. Null if no run has
// evaluated a generation.
absl::StatusOr<Json> CurvesView(Control& control, const std::vector<v1::RunStatus>& runs,
                                int points);

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_WEB_CURVES_H_
