#ifndef NEUROMOD_COMMON_NETWORK_TEXT_H_
#define NEUROMOD_COMMON_NETWORK_TEXT_H_

#include <string>
#include <vector>

#include "proto/network.pb.h"

namespace neuromod {

// A network file, with a line for each neuron and connection.
std::string NetworkJson(const v1::Network& network);

inline constexpr char kStandardLook[] = "color=\"#0072B2\"";
inline constexpr char kModulatoryLook[] = "color=\"#D55E00\", style=dashed";

// Text as it may stand between quotes in a label.
std::string DotEscape(const std::string& text);

// A diagram's opening lines. Its caption has the title, the rule, the parameters, and `key`: lines
// that say how to read it.
std::string DotPreamble(const v1::Network& network, const std::string& title,
                        const std::vector<std::string>& key);

// For Graphviz. Modulatory neurons and their links are orange and dashed, and inhibition ends in a
// bar.
std::string NetworkDot(const v1::Network& network, const std::string& title);

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_NETWORK_TEXT_H_
