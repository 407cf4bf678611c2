#ifndef NEUROMOD_TESTS_BENCH_T_MAZE_LIMIT_H_
#define NEUROMOD_TESTS_BENCH_T_MAZE_LIMIT_H_

// The least time that the networks' arithmetic could take with AVX-512: the operations that a step
// needs, at the rate of a loop that does nothing but independent multiplies and adds.

#include <cstdint>

#include "common/models/brains/modulated/circuit.h"

namespace neuromod::test {

// Of one step, as common/models/brains/modulated/lanes-inl.h would do it with no padding. The maze,
// loads and stores count for nothing, and a division for one.
inline int OperationsOfStep(const modulated::Circuit& circuit) {
  constexpr int kNoise = 4, kSquash = 11, kRule = 6, kSum = 2, kChange = 4;
  const Network& network = *circuit.network;
  const int plastic_sources = network.inputs + circuit.standard;
  int operations = network.inputs * kNoise;
  for (int k = 0; k < circuit.standard + circuit.modulatory; ++k) {
    const bool learns = circuit.learns[k];
    operations += kSquash + kNoise + (learns ? kSquash + kRule : 0);
    for (int j = 0; j < plastic_sources + circuit.modulatory; ++j) {
      if (network.weights(circuit.neurons[k], circuit.Column(j)) == 0) continue;
      operations += kSum + (learns && j < plastic_sources ? kChange : 0);
    }
  }
  return operations;
}

#ifdef __x86_64__
// Returns the operations on single floats that it did.
[[gnu::target("avx512f")]] inline int64_t MultiplyAndAdd() {
  using Vector [[gnu::vector_size(64)]] = float;
  constexpr int kChains = 8, kRounds = 10'000'000;
  Vector one = Vector{} + 1;
  asm("" : "+v"(one));  // Each asm hides a value from the compiler, so that no work is dropped.
  Vector products[kChains] = {}, sums[kChains] = {};
  for (int round = 0; round < kRounds; ++round) {
#pragma GCC unroll 8
    for (int i = 0; i < kChains; ++i) {
      Vector product = products[i] * one, sum = sums[i] + one;
      asm volatile("" : "+v"(product), "+v"(sum));
      products[i] = product;
      sums[i] = sum;
    }
  }
  return int64_t{kRounds} * kChains * 2 * 16;
}
#else
inline int64_t MultiplyAndAdd() { return 0; }
#endif

}  // namespace neuromod::test

#endif  // NEUROMOD_TESTS_BENCH_T_MAZE_LIMIT_H_
