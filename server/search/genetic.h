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

// The ring is cut into segments from a random offset; the last may be short. Each segment's best
// is the parent of all its members, and is itself left as it is if `spare` says so. A mate is any
// member of the population.
std::vector<Parentage> Tournament(const v1::EvolutionSpec& spec, absl::Span<const double> fitness,
                                  Random& random);

// The seeds, then their mutants in turn, then random genomes.
std::shared_ptr<const Members> FirstGeneration(const v1::Spec& spec, const Encoding& encoding,
                                               int generation, const Search::Origin& origin);

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_SEARCH_GENETIC_H_
