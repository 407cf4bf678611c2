#ifndef NEUROMOD_SERVER_STORE_POPULATIONS_H_
#define NEUROMOD_SERVER_STORE_POPULATIONS_H_

// A run's latest population in the database.
//
// To store one whole, each member must be bred and inserted, which costs many times as much as all
// else that a coordinator does for a generation. But selection and breeding follow from the scores.
// So a run may be *behind*: `individuals` has an earlier generation, and `scores` the fitness of
// each generation since. Call all of these inside a transaction.

#include <memory>
#include <string>
#include <vector>

#include "server/run/progress.h"
#include "server/store/sqlite.h"

namespace neuromod {

// Whether it cannot be bred from the generation before, or the run must not fall further behind.
bool MustBeWhole(int64_t run, const Population& population);

// Its fitness, as `scores` has it.
std::string PackScores(const Population& population);
void WriteScores(Sqlite& db, int64_t run, int generation, const std::string& packed);

// Stores populations whole, the latest last. What stood for the latest goes, unless the spec keeps
// it. Call it while runs.generations is still that of the old one.
void ReplacePopulation(Sqlite& db, int64_t run,
                       const std::vector<std::shared_ptr<const Population>>& populations);

bool IsBehind(Sqlite& db, int64_t run);
// Stores the latest population whole. A run whose rows are damaged is left as it is.
void CatchUp(Sqlite& db, int64_t run);

// The latest, of a run that has one. Fails if its rows are damaged.
absl::StatusOr<std::shared_ptr<const Population>> LoadPopulation(Sqlite& db, int64_t run);

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_STORE_POPULATIONS_H_
