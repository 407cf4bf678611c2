#ifndef NEUROMOD_TESTS_WORKER_SIMD_LEVELS_H_
#define NEUROMOD_TESTS_WORKER_SIMD_LEVELS_H_

#include <gtest/gtest.h>

#include <string>

#include "common/simd/dispatch.h"
#include "tests/support/fixtures.h"

namespace neuromod::test {

// Calls `check` under each instruction set that this machine has. A failure names the set.
template <typename Check>
void AtEverySimdLevel(Check check) {
  for (const std::string& level : SimdLevels()) {
    SCOPED_TRACE(level);
    Must(CapSimd(level));
    check();
  }
  Must(CapSimd(SimdLevels().front()));
}

}  // namespace neuromod::test

#endif  // NEUROMOD_TESTS_WORKER_SIMD_LEVELS_H_
