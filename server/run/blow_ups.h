#ifndef NEUROMOD_SERVER_RUN_BLOW_UPS_H_
#define NEUROMOD_SERVER_RUN_BLOW_UPS_H_

#include <string>
#include <vector>

#include "server/run/job_result.h"

namespace neuromod {

// Puts the individuals that blew up in any life just below the worst of the rest, if there are any,
// so that they leave the generation's mean readable. Returns how many they are, and a note.
std::pair<int, std::string> RankBlowUps(const Job& job, const JobResult& result,
                                        std::vector<double>& fitness);

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_RUN_BLOW_UPS_H_
