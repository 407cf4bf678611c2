#ifndef NEUROMOD_SERVER_COORDINATOR_VETTING_H_
#define NEUROMOD_SERVER_COORDINATOR_VETTING_H_

// Whether a worker would compute the same bits as this release.

#include <map>
#include <set>
#include <string>

#include "common/base/status.h"
#include "proto/fleet.pb.h"

namespace neuromod {

// Those of this release, as in Hello.fingerprints.
std::map<std::string, std::string> ExpectedFingerprints();

// The tasks that a worker can be given, or why it can be given none.
absl::StatusOr<std::set<std::string>> Vet(const v1::Hello& hello,
                                          const std::map<std::string, std::string>& expected);

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_COORDINATOR_VETTING_H_
