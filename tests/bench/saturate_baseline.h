#ifndef NEUROMOD_TESTS_BENCH_SATURATE_BASELINE_H_
#define NEUROMOD_TESTS_BENCH_SATURATE_BASELINE_H_

// The arena and the bandits with the paper's parameters, as one would first write them: one life at
// a time, in doubles, with libm. Each returns a life's score.

#include <cstdint>

namespace neuromod::baseline {

double ArenaLife(uint64_t seed, int index);
double BanditLife(uint64_t seed, int problems, int outputs, int scans, bool stochastic);

}  // namespace neuromod::baseline

#endif  // NEUROMOD_TESTS_BENCH_SATURATE_BASELINE_H_
