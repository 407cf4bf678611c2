#ifndef NEUROMOD_COMMON_MODELS_BRAINS_FILE_ARRAYS_H_
#define NEUROMOD_COMMON_MODELS_BRAINS_FILE_ARRAYS_H_

#include <memory>

#include "common/encodings/encoding.h"

namespace neuromod::brain_file {

// Of a brain file's genes alone, whether or not it has open formulas.
absl::StatusOr<std::unique_ptr<Encoding>> MakeArraysEncoding(const v1::Spec& spec,
                                                             const Interface& interface);

}  // namespace neuromod::brain_file

#endif  // NEUROMOD_COMMON_MODELS_BRAINS_FILE_ARRAYS_H_
