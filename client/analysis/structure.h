#ifndef NEUROMOD_CLIENT_ANALYSIS_STRUCTURE_H_
#define NEUROMOD_CLIENT_ANALYSIS_STRUCTURE_H_

// What can be said of a network from its wiring and its spec, without simulating it.

#include <map>
#include <string>

#include "proto/network.pb.h"
#include "proto/spec.pb.h"

namespace neuromod {

// The part of a network that can affect its outputs: the neurons with a path to one, the
// connections into those, and the inputs that they read.
v1::Network WorkingPart(const v1::Network& network, const v1::Spec& spec);

// Counts of the whole network and of its working part, and for each of the task's inputs
// uses_INPUT, excited_by_INPUT and inhibited_by_INPUT (it has working connections, and all are of
// that sign) and, if standard neurons lead from it to an output, the fewest connections on the way
// as path_from_INPUT. Empty if the brain has no wiring.
std::map<std::string, double> StructureOf(const v1::Network& network, const v1::Spec& spec);

}  // namespace neuromod

#endif  // NEUROMOD_CLIENT_ANALYSIS_STRUCTURE_H_
