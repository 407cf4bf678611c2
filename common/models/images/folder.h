#ifndef NEUROMOD_COMMON_MODELS_IMAGES_FOLDER_H_
#define NEUROMOD_COMMON_MODELS_IMAGES_FOLDER_H_

#include <string>

#include "common/base/status.h"

namespace neuromod {

// The bytes of an image set (image_set.h), from a folder with one subfolder for each class. Images
// are scaled to `width` by `height`. Classes and images are in the order of their names,
// with s2 before s10. Fails with "path: cause" at the first file or folder that is unfit.
absl::StatusOr<std::string> PackImageFolder(const std::string& folder, int width, int height);

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_MODELS_IMAGES_FOLDER_H_
