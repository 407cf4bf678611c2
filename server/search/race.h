#ifndef NEUROMOD_SERVER_SEARCH_RACE_H_
#define NEUROMOD_SERVER_SEARCH_RACE_H_

// Several strategies on one budget. Each generation is one's turn. The first runs alone until
// `from`. After that the leader, whose recent generations have the highest mean fitness, gets two
// turns in three, and the others share the rest. Unless one of them is within half a standard
// deviation of it, that share falls in steps to one in twelve, by generation 4,500. Nothing depends
// on the budget, so a run that is extended goes on as a longer one would have.

#include <memory>
#include <string>
#include <vector>

#include "server/search/search.h"

namespace neuromod {

inline constexpr int kTurnsInRound = 3;

struct Runner {
  std::string name;
  std::unique_ptr<Search> strategy;  // A Strategy.
};

std::unique_ptr<Search> MakeRace(int from, std::vector<Runner> runners);

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_SEARCH_RACE_H_
