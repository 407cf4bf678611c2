#ifndef NEUROMOD_SERVER_RUN_FORMULAS_H_
#define NEUROMOD_SERVER_RUN_FORMULAS_H_

#include <utility>
#include <vector>

#include "common/encodings/encoding.h"
#include "server/run/progress.h"

namespace neuromod {

// Of a play-off, whose finalists have all lived the same lifetimes: the winner, and the best of
// each length. The winner is the shortest that is within one standard error of the best, once each
// part that it saves has counted for `parsimony` of the best one's lead over the very shortest.
std::pair<size_t, std::vector<FormulaRow>> JudgeFormulas(const Encoding& encoding,
                                                         const std::vector<Genome>& finalists,
                                                         absl::Span<const double> scores,
                                                         double parsimony);

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_RUN_FORMULAS_H_
