#ifndef NEUROMOD_COMMON_TRAITS_MODEL_FILES_H_
#define NEUROMOD_COMMON_TRAITS_MODEL_FILES_H_

#include "common/base/embedded.h"

namespace neuromod {

// The files that come with the models.
struct ModelFiles {
  EmbeddedFiles presets;       // common/models/presets/
  EmbeddedFiles fingerprints;  // common/models/fingerprints/
  EmbeddedFiles brains;        // common/models/brain_files/
};

// Returns those that were registered: none, in a program without the models.
const ModelFiles& RegisteredModelFiles();

// The models' library calls this once, to initialise a constant.
bool RegisterModelFiles(ModelFiles files);

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_TRAITS_MODEL_FILES_H_
