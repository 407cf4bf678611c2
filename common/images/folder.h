#ifndef NEUROMOD_COMMON_IMAGES_FOLDER_H_
#define NEUROMOD_COMMON_IMAGES_FOLDER_H_

#include <string>

#include "common/base/status.h"
#include "proto/spec.pb.h"

namespace neuromod {

// The bytes of an image set (image_set.h), from a folder with one subfolder for each class. Images
// are scaled to the size in spec.task.faces. Classes and images are in the order of their names,
// with s2 before s10. Fails with "path: cause" at the first file or folder that is unfit.
absl::StatusOr<std::string> PackImageFolder(const std::string& folder, const v1::Spec& spec);

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_IMAGES_FOLDER_H_
