#ifndef NEUROMOD_COMMON_MODELS_AGE_KERNEL_H_
#define NEUROMOD_COMMON_MODELS_AGE_KERNEL_H_

#include <cstdint>

#include "absl/strings/string_view.h"
#include "absl/types/span.h"

namespace neuromod::age {

struct Pair {
  absl::string_view a, b;
  uint8_t score = 0;
};

// The vector twin of Align, with one pair in each lane. Sets each pair's score, held at kMaxScore.
void AlignPairs(absl::Span<Pair> pairs, int gap_cost);

}  // namespace neuromod::age

#endif  // NEUROMOD_COMMON_MODELS_AGE_KERNEL_H_
