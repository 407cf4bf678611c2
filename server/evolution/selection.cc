#include "server/evolution/selection.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace neuromod {
namespace {

// The ring is cut into segments from a random offset; the last may be short. Each segment's best
// stays as it is, and is the parent of the others. A mate is any member of the population.
std::vector<Parentage> Tournament(const v1::EvolutionSpec& spec, absl::Span<const double> fitness,
                                  Random& random) {
  const int size = static_cast<int>(fitness.size());
  const int offset = random.Below(size);
  const auto at = [&](int i) { return offset + i < size ? offset + i : offset + i - size; };
  std::vector<Parentage> next(size);
  for (int begin = 0; begin < size; begin += spec.tournament().segment()) {
    const int end = std::min(begin + spec.tournament().segment(), size);
    int winner = at(begin);
    for (int i = begin + 1; i < end; ++i) {
      if (fitness[at(i)] > fitness[winner]) winner = at(i);
    }
    for (int i = begin; i < end; ++i) {
      Parentage& child = next[at(i)] = {.parent = winner, .unchanged = at(i) == winner};
      if (!child.unchanged && random.Chance(spec.crossover())) child.mate = random.Below(size);
    }
  }
  return next;
}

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

}  // namespace

std::vector<Parentage> Select(const v1::EvolutionSpec& spec, absl::Span<const double> fitness,
                              Random& random) {
  switch (spec.selection()) {
    case v1::EvolutionSpec::TOURNAMENT:
      return Tournament(spec, fitness, random);
    case v1::EvolutionSpec::TRUNCATION:
      return Truncation(spec, fitness, random);
  }
  return {};
}

std::vector<int> Rank(absl::Span<const double> fitness) {
  std::vector<int> ranked(fitness.size());
  std::iota(ranked.begin(), ranked.end(), 0);
  std::ranges::stable_sort(ranked, [&](int a, int b) { return fitness[a] > fitness[b]; });
  return ranked;
}

}  // namespace neuromod
