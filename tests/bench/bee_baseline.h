#ifndef NEUROMOD_TESTS_BENCH_BEE_BASELINE_H_
#define NEUROMOD_TESTS_BENCH_BEE_BASELINE_H_

#include <cstdint>

#include "common/network/network.h"

namespace neuromod::test {

struct BeeLifetime {
  double nectar = 0;
  int64_t steps = 0;
};

// The preset `bee` as a careful researcher would first write it: one lifetime at a time, dense
// loops over floats, a table of flowers, the same 16 rays, libm and std::mt19937. It shares no code
// with the task.
BeeLifetime LiveBaselineBee(const Network& network, uint32_t seed);

}  // namespace neuromod::test

#endif  // NEUROMOD_TESTS_BENCH_BEE_BASELINE_H_
