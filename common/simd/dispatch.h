#ifndef NEUROMOD_COMMON_SIMD_DISPATCH_H_
#define NEUROMOD_COMMON_SIMD_DISPATCH_H_

// Chooses the instruction set of every kernel.

#include <string>
#include <vector>

#include "common/base/status.h"

namespace neuromod {

// Those of "avx512", "avx2", "neon" and "portable" that this machine has, best first.
std::vector<std::string> SimdLevels();

// Allows nothing better than `level`. Call it while no kernel runs.
absl::Status CapSimd(absl::string_view level);

// The same with $NEUROMOD_SIMD, if that is set.
absl::Status CapSimdFromEnvironment();

// The level in use.
std::string SimdLevel();

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_SIMD_DISPATCH_H_
