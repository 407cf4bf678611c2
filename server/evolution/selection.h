#ifndef NEUROMOD_SERVER_EVOLUTION_SELECTION_H_
#define NEUROMOD_SERVER_EVOLUTION_SELECTION_H_

// Who breeds. A scheme sees only fitness, so it works with every task and encoding.

#include <vector>

#include "absl/types/span.h"
#include "common/numeric/random.h"
#include "proto/spec.pb.h"

namespace neuromod {

// Where a member of the next generation comes from, by positions in this one.
struct Parentage {
  int parent = 0;
  int mate = -1;           // -1 for no crossover.
  bool unchanged = false;  // A copy of `parent`, with no mutation.
};

// One for each position.
std::vector<Parentage> Select(const v1::EvolutionSpec& spec, absl::Span<const double> fitness,
                              Random& random);

// Positions, fittest first. Ties go to the lower position.
std::vector<int> Rank(absl::Span<const double> fitness);

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_EVOLUTION_SELECTION_H_
