#ifndef NEUROMOD_SERVER_SEARCH_GENETIC_H_
#define NEUROMOD_SERVER_SEARCH_GENETIC_H_

// Searches that breed each generation from the one before, and differ only in who breeds.

#include <vector>

#include "common/numeric/random.h"
#include "server/search/search.h"

namespace neuromod {

// For each position of the next generation, where it comes from in this one.
using ParentChoice = std::vector<Parentage> (*)(const v1::EvolutionSpec& spec,
                                                absl::Span<const double> fitness, Random& random);

SearchFactory GeneticSearch(ParentChoice choose);

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_SEARCH_GENETIC_H_
