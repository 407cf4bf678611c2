#ifndef NEUROMOD_COMMON_SPEC_RANGES_H_
#define NEUROMOD_COMMON_SPEC_RANGES_H_

#include <optional>

#include "common/text/node.h"

namespace neuromod {

// The list of numbers that a sweep's text stands for: "1..5" for each whole number, "0..1:5" for
// five at equal distances, and "0.001..1:4:log" for four at equal ratios. Nothing if it is no
// range.
absl::StatusOr<std::optional<Node>> ExpandRange(const Node& text);

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_SPEC_RANGES_H_
