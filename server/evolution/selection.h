#ifndef NEUROMOD_SERVER_EVOLUTION_SELECTION_H_
#define NEUROMOD_SERVER_EVOLUTION_SELECTION_H_

// Who breeds. A scheme sees only fitness, so it works with every task and encoding.

#include <vector>

#include "absl/types/span.h"
#include "common/encodings/breeder.h"
#include "common/numeric/random.h"
#include "proto/spec.pb.h"

namespace neuromod {

// For each position of the next generation, where it comes from in this one.
std::vector<Parentage> Select(const v1::EvolutionSpec& spec, absl::Span<const double> fitness,
                              Random& random);

// Positions, fittest first. Ties go to the lower position.
std::vector<int> Rank(absl::Span<const double> fitness);

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_EVOLUTION_SELECTION_H_
