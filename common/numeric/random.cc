#include "common/numeric/random.h"

#include <Random123/philox.h>

#include <cmath>

#include "common/numeric/exact.h"

namespace neuromod {

uint64_t StreamSeed(uint64_t run_seed, Stream stream, uint32_t generation, uint32_t individual,
                    uint32_t lifetime) {
  const auto words = r123::Philox4x32()(
      {{static_cast<uint32_t>(stream), generation, individual, lifetime}},
      {{static_cast<uint32_t>(run_seed), static_cast<uint32_t>(run_seed >> 32)}});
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
