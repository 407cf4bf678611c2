#ifndef NEUROMOD_CLIENT_SESSION_WARNINGS_H_
#define NEUROMOD_CLIENT_SESSION_WARNINGS_H_

#include <string>
#include <vector>

#include "common/spec/load.h"

namespace neuromod {

// Prints "warning: TEXT" to stderr, unless this process has done so before.
void WarnOnce(const std::string& text);

// For a command that only tests: warns of each --set that only evolution would heed.
void WarnOfEvolutionKeys(const Arm& arm);

}  // namespace neuromod

#endif  // NEUROMOD_CLIENT_SESSION_WARNINGS_H_
