#ifndef NEUROMOD_COMMON_NETWORK_NAMED_H_
#define NEUROMOD_COMMON_NETWORK_NAMED_H_

// Between a Network, which has places, and its message and file, which have names.

#include <string>
#include <vector>

#include "common/base/status.h"
#include "common/network/network.h"
#include "common/spec/interface.h"
#include "proto/network.pb.h"

namespace neuromod {

// The outputs alone, unconnected, with the spec's value for each parameter. Genes are at their
// means.
Network BareNetwork(const Interface& interface);

// Neurons after the outputs are named n1, n2, ...
v1::Network NameNetwork(const Network& network, const Interface& interface);

// Fails, with "key: cause", if the network is inconsistent or does not fit the interface.
absl::StatusOr<Network> PlaceNetwork(const v1::Network& named, const Interface& interface);

// The networks of a file that holds one JSON object, or one to a line. All fit the interface.
absl::StatusOr<std::vector<v1::Network>> ReadNetworks(const std::string& path,
                                                      const Interface& interface);
// The same for a file's bytes. `name` stands for it in errors.
absl::StatusOr<std::vector<v1::Network>> ParseNetworks(absl::string_view bytes,
                                                       const std::string& name,
                                                       const Interface& interface);

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_NETWORK_NAMED_H_
