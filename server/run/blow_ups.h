#ifndef NEUROMOD_SERVER_RUN_BLOW_UPS_H_
#define NEUROMOD_SERVER_RUN_BLOW_UPS_H_

#include <string>
#include <vector>

#include "server/run/job_result.h"

namespace neuromod {

// How a generation's note on them starts. Their number follows.
inline constexpr char kBlowUpNote[] = "blow-ups to infinity or NaN had given ";

// Puts the individuals that blew up in any life just below the worst of the rest, if there are any,
// so that they leave the generation's mean readable. Returns a note for it, or nothing.
std::string RankBlowUps(const Job& job, const JobResult& result, std::vector<double>& fitness);

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_RUN_BLOW_UPS_H_
