#ifndef NEUROMOD_COMMON_MODELS_AGE_ALIGNMENT_H_
#define NEUROMOD_COMMON_MODELS_AGE_ALIGNMENT_H_

// How alike two terminals are. All strings are of A to Z.

#include <array>
#include <cstdint>
#include <vector>

#include "absl/strings/string_view.h"
#include "absl/types/span.h"

namespace neuromod::age {

inline constexpr int kMaxScore = 200;
// Of two letters that lie 0, 1, ..., 6 or more places apart on the circle of the alphabet.
inline constexpr std::array<int, 7> kScoreByDistance = {5, 2, 1, 0, -1, -2, -5};

// The score of the best local alignment (Smith and Waterman), in which each letter that is skipped
// costs `gap_cost`. kernel.h has its vector twin.
int Align(absl::string_view a, absl::string_view b, int gap_cost);

// Align of each of `rows` with each of `columns`, row by row, held at kMaxScore. Each thread
// remembers recent pairs, in under 4 MB; a pair is found by its letters, never by a hash alone.
std::vector<uint8_t> AlignAll(absl::Span<const absl::string_view> rows,
                              absl::Span<const absl::string_view> columns, int gap_cost);

}  // namespace neuromod::age

#endif  // NEUROMOD_COMMON_MODELS_AGE_ALIGNMENT_H_
