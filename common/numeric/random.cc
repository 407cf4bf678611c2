#include "common/numeric/random.h"

#include <array>
#include <cmath>

#include "common/numeric/exact.h"

namespace neuromod {

// Salmon, Moraes, Dror and Shaw 2011.
uint64_t StreamSeed(uint64_t run_seed, Stream stream, uint32_t generation, uint32_t individual,
                    uint32_t lifetime) {
  const auto low = [](uint64_t bits) { return static_cast<uint32_t>(bits); };
  const auto high = [](uint64_t bits) { return static_cast<uint32_t>(bits >> 32); };
  std::array<uint32_t, 4> words = {static_cast<uint32_t>(stream), generation, individual, lifetime};
  for (uint32_t round = 0; round < 10; ++round) {
    const uint64_t first = uint64_t{0xD2511F53} * words[0],
                   second = uint64_t{0xCD9E8D57} * words[2];
    words = {high(second) ^ words[1] ^ (low(run_seed) + round * 0x9E3779B9), low(second),
             high(first) ^ words[3] ^ (high(run_seed) + round * 0xBB67AE85), low(first)};
  }
  return uint64_t{words[0]} << 32 | words[1];
}

// Box and Muller: sqrt(-2 ln u) cos(2 pi v).
double Random::Normal() {
  const double radius = std::sqrt(-2 * exact::Log(1 - Uniform()));
  return radius * exact::Cos(2 * exact::kPi * Uniform());
}

// The geometric distribution: floor(ln u / ln(1 - p)).
int Random::Failures(double probability) {
  constexpr int kMost = 1 << 30;
  if (probability >= 1) return 0;
  if (1 - probability >= 1) return kMost;
  const double failures = exact::Log(1 - Uniform()) / exact::Log(1 - probability);
  return failures < kMost ? static_cast<int>(failures) : kMost;
}

}  // namespace neuromod
