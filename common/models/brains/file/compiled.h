#ifndef NEUROMOD_COMMON_MODELS_BRAINS_FILE_COMPILED_H_
#define NEUROMOD_COMMON_MODELS_BRAINS_FILE_COMPILED_H_

#include <memory>

#include "common/models/brains/file/language/lower.h"
#include "common/models/brains/file/plan.h"
#include "proto/spec.pb.h"

namespace neuromod::brain_file {

struct Compiled {
  Program program;
  Plan plan;
};

// Fails as Lower does.
absl::StatusOr<std::shared_ptr<const Compiled>> Compile(const Recipe& recipe);

// The brain file of a resolved spec. The last few are remembered. MakeEncoding reports a failure,
// so whoever has an encoding or a network of the spec need not expect one.
absl::StatusOr<std::shared_ptr<const Compiled>> CompiledOf(const v1::Spec& spec);

}  // namespace neuromod::brain_file

#endif  // NEUROMOD_COMMON_MODELS_BRAINS_FILE_COMPILED_H_
