#ifndef NEUROMOD_COMMON_MODELS_BRAINS_LAYERED_GROUPS_H_
#define NEUROMOD_COMMON_MODELS_BRAINS_LAYERED_GROUPS_H_

// A layered network has too many connections to draw or to cut one by one, so both go by groups.

#include <string>
#include <vector>

#include "common/traits/brain.h"

namespace neuromod::layered {

// Each group in turn, the hidden layer's recurrence, and in a small network each observation and
// hidden neuron.
std::vector<Lesion> GroupLesions(const v1::Network& network);

// A node for each group. An arrow stands for all connections between two, and gives their number,
// the root mean square of their weights and, if they learn, their mean rate.
std::string GroupDiagram(const v1::Network& network, const std::string& title);

}  // namespace neuromod::layered

#endif  // NEUROMOD_COMMON_MODELS_BRAINS_LAYERED_GROUPS_H_
