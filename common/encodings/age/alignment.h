#ifndef NEUROMOD_COMMON_ENCODINGS_AGE_ALIGNMENT_H_
#define NEUROMOD_COMMON_ENCODINGS_AGE_ALIGNMENT_H_

// How alike two terminals are. All strings are of A to Z.

#include <cstdint>
#include <vector>

#include "absl/strings/string_view.h"
#include "absl/types/span.h"

namespace neuromod::age {

inline constexpr int kMaxGapCost = 20;
inline constexpr int kMaxScore = 200;

// The score of the best local alignment (Smith and Waterman). Letters that lie 0, 1, 2, 3, 4, 5 and
// more places apart on the circle of the alphabet score 5, 2, 1, 0, -1, -2 and -5, and each letter
// that is skipped costs `gap_cost`. This is the plain twin of AlignAll.
int Align(absl::string_view a, absl::string_view b, int gap_cost);

// Align of each of `rows` with each of `columns`, row by row, held at kMaxScore. Each thread
// remembers recent pairs, in under 4 MB; a pair is found by its letters, never by a hash alone.
std::vector<uint8_t> AlignAll(absl::Span<const absl::string_view> rows,
                              absl::Span<const absl::string_view> columns, int gap_cost);

}  // namespace neuromod::age

#endif  // NEUROMOD_COMMON_ENCODINGS_AGE_ALIGNMENT_H_
