#include <algorithm>
#include <utility>

#include "server/search/genetic.h"

namespace neuromod {

std::vector<Parentage> Tournament(const v1::EvolutionSpec& spec, absl::Span<const double> fitness,
                                  Random& random) {
  const int size = static_cast<int>(fitness.size());
  const int offset = random.Below(size);
  const auto at = [&](int i) { return offset + i < size ? offset + i : offset + i - size; };
  const bool spare_winners = spec.tournament().spare() == v1::TournamentSelection::WINNERS;
  const double top = spare_winners ? 0 : *std::ranges::max_element(fitness);
  bool top_spared = false;  // Of several with the top fitness, only the first is spared.
  std::vector<Parentage> next(size);
  for (int begin = 0; begin < size; begin += spec.tournament().segment()) {
    const int end = std::min(begin + spec.tournament().segment(), size);
    int winner = at(begin);
    double best = fitness[winner];
    for (int i = begin + 1; i < end; ++i) {
      // A mask, since a branch here would be unpredictable.
      winner += (at(i) - winner) & -static_cast<int>(fitness[at(i)] > best);
      best = std::max(best, fitness[at(i)]);
    }
    const bool spared = spare_winners || (best == top && !std::exchange(top_spared, true));
    for (int i = begin; i < end; ++i) {
      Parentage& child = next[at(i)] = {.parent = winner, .unchanged = spared && at(i) == winner};
      if (!child.unchanged && random.Chance(spec.crossover())) child.mate = random.Below(size);
    }
  }
  return next;
}

namespace {

const bool kTournamentRegistered =
    RegisterSearch(v1::EvolutionSpec::TOURNAMENT, GeneticSearch(Tournament));

}  // namespace
}  // namespace neuromod
