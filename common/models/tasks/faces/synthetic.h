#ifndef NEUROMOD_COMMON_MODELS_TASKS_FACES_SYNTHETIC_H_
#define NEUROMOD_COMMON_MODELS_TASKS_FACES_SYNTHETIC_H_

#include <string>

#include "common/base/status.h"
#include "proto/tasks/faces.pb.h"

namespace neuromod::dn {

// The bytes of an image set of cartoon faces, which depend on the spec's sizes and counts alone. A
// class has its own features; each of its images has its own pose, light, mouth and noise.
absl::StatusOr<std::string> SyntheticFaces(const v1::Faces& spec);

}  // namespace neuromod::dn

#endif  // NEUROMOD_COMMON_MODELS_TASKS_FACES_SYNTHETIC_H_
