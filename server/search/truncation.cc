#include <algorithm>
#include <cmath>

#include "server/search/genetic.h"

namespace neuromod {
namespace {

// The elites stay as they are. The best share are parents in turn, and mates at random.
std::vector<Parentage> Truncation(const v1::EvolutionSpec& spec, absl::Span<const double> fitness,
                                  Random& random) {
  const std::vector<int> ranked = Rank(fitness);
  const int size = static_cast<int>(fitness.size());
  const int elites = spec.truncation().elites();
  const int breeders = std::max(1, static_cast<int>(std::round(spec.truncation().share() * size)));
  std::vector<Parentage> next(size);
  for (int i = 0; i < elites; ++i) next[i] = {.parent = ranked[i], .unchanged = true};
  for (int i = elites; i < size; ++i) {
    next[i].parent = ranked[(i - elites) % breeders];
    if (random.Chance(spec.crossover())) next[i].mate = ranked[random.Below(breeders)];
  }
  return next;
}

const bool kTruncationRegistered =
    RegisterSearch(v1::EvolutionSpec::TRUNCATION, GeneticSearch(Truncation));

}  // namespace
}  // namespace neuromod
