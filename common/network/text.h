#ifndef NEUROMOD_COMMON_NETWORK_TEXT_H_
#define NEUROMOD_COMMON_NETWORK_TEXT_H_

#include <string>

#include "proto/network.pb.h"

namespace neuromod {

// A network file, with a line for each neuron and connection.
std::string NetworkJson(const v1::Network& network);

inline constexpr char kStandardLook[] = "color=\"#0072B2\"";
inline constexpr char kModulatoryLook[] = "color=\"#D55E00\", style=dashed";

// A diagram's opening lines, with the title, the rule and the parameters as its caption.
std::string DotPreamble(const v1::Network& network, const std::string& title);

// For Graphviz. Modulatory neurons and their links are orange and dashed, and inhibition ends in a
// bar.
std::string NetworkDot(const v1::Network& network, const std::string& title);

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_NETWORK_TEXT_H_
