#include "server/search/search.h"

#include <algorithm>
#include <map>
#include <numeric>

namespace neuromod {
namespace {

std::map<v1::EvolutionSpec::Selection, SearchFactory>& SearchFactories() {
  static auto* factories = new std::map<v1::EvolutionSpec::Selection, SearchFactory>;
  return *factories;
}

}  // namespace

absl::StatusOr<std::unique_ptr<Search>> MakeSearch(const v1::Spec& spec,
                                                   std::shared_ptr<const Encoding> encoding) {
  return SearchFactories().at(spec.evolution().selection())(spec, std::move(encoding));
}

bool RegisterSearch(v1::EvolutionSpec::Selection kind, SearchFactory factory) {
  return SearchFactories().emplace(kind, std::move(factory)).second;
}

std::vector<Search::Finalist> Search::Finalists(const Members& last,
                                                absl::Span<const double> fitness, int count) const {
  std::vector<Finalist> finalists;
  for (const int position : Rank(fitness)) {
    if (std::ssize(finalists) < count) finalists.push_back({position, last.At(position)});
  }
  return finalists;
}

std::vector<int> Rank(absl::Span<const double> fitness) {
  std::vector<int> ranked(fitness.size());
  std::iota(ranked.begin(), ranked.end(), 0);
  std::ranges::stable_sort(ranked, [&](int a, int b) { return fitness[a] > fitness[b]; });
  return ranked;
}

}  // namespace neuromod
