#ifndef NEUROMOD_COMMON_MODELS_CHAMPIONS_H_
#define NEUROMOD_COMMON_MODELS_CHAMPIONS_H_

#include "common/base/status.h"
#include "common/text/json.h"

namespace neuromod {

// From what `champion --format numpy` printed, in any release, to what Python's Champion needs: the
// bytes for neuromod_load as "engine", in base64, and the names and shapes of its parts.
absl::StatusOr<Json> CompileChampion(const Json& exported, bool keeps_locals);

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_MODELS_CHAMPIONS_H_
