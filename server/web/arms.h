#ifndef NEUROMOD_SERVER_WEB_ARMS_H_
#define NEUROMOD_SERVER_WEB_ARMS_H_

#include <string>
#include <vector>

#include "common/rpc/control.h"

namespace neuromod {

struct RunsOfArm {
  std::string label;  // Empty for a study's only arm.
  std::vector<v1::RunStatus> runs;
};

// The arms of some studies, in order. Those of several are labelled by the keys in which they
// differ. With `pool_analyses`, the same analysis of several champions is one arm.
absl::StatusOr<std::vector<RunsOfArm>> ReadArms(Control& control,
                                                const std::vector<int64_t>& studies,
                                                bool pool_analyses);

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_WEB_ARMS_H_
