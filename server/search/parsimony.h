#ifndef NEUROMOD_SERVER_SEARCH_PARSIMONY_H_
#define NEUROMOD_SERVER_SEARCH_PARSIMONY_H_

#include <memory>

#include "server/search/search.h"

namespace neuromod {

// For genomes that hold formulas, the search with a preference for short ones: it is told each
// member's rank, less genome.formulas.parsimony for each part of its formulas. The best of each
// length that has ever been seen goes to the play-off too. Any other search is returned as it is.
std::unique_ptr<Search> WithParsimony(const v1::Spec& spec,
                                      std::shared_ptr<const Encoding> encoding,
                                      std::unique_ptr<Search> search);

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_SEARCH_PARSIMONY_H_
