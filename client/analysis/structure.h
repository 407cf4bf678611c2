#ifndef NEUROMOD_CLIENT_ANALYSIS_STRUCTURE_H_
#define NEUROMOD_CLIENT_ANALYSIS_STRUCTURE_H_

// What can be said of a network from its wiring and its spec, without simulating it.

#include <map>
#include <optional>
#include <string>

#include "proto/network.pb.h"
#include "proto/spec.pb.h"

namespace neuromod {

// The key that holds the brain's modulatory neurons at 0. Empty if they have no effect anyway.
std::string KnockOutKey(const v1::Spec& spec);

// The part of a network that can affect its outputs: the neurons with a path to one, the
// connections into those, and the inputs that they read.
v1::Network WorkingPart(const v1::Network& network, const v1::Spec& spec);

// Connections on the shortest way from an input to an output through standard neurons.
std::optional<int> ShortestPath(const v1::Network& network, const std::string& input);

// Counts of the whole network and of its working part, and for each of the task's inputs
// uses_INPUT and, if there is a path, path_from_INPUT. Empty if the brain has no wiring.
std::map<std::string, double> StructureOf(const v1::Network& network, const v1::Spec& spec);

}  // namespace neuromod

#endif  // NEUROMOD_CLIENT_ANALYSIS_STRUCTURE_H_
