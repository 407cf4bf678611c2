#include "common/models/age/kernel.h"

#include <algorithm>
#include <array>
#include <vector>

#include "common/models/age/alignment.h"
#include "common/models/age/grammar.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "common/models/age/kernel.cc"
#include <hwy/foreach_target.h>  // Must come before highway.h.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace neuromod::age::HWY_NAMESPACE {

#if HWY_TARGET == HWY_SCALAR  // A vector of one byte cannot hold the table of scores.

void AlignPairs(absl::Span<Pair> pairs, int gap_cost) {
  for (Pair& pair : pairs) pair.score = std::min(Align(pair.a, pair.b, gap_cost), kMaxScore);
}

#else

namespace {

namespace hn = hwy::HWY_NAMESPACE;

// A child seldom has more new pairs than this.
using ByteTag = hn::CappedTag<uint8_t, 32>;
using Bytes = hn::Vec<ByteTag>;
constexpr size_t kWidth = hn::MaxLanes(ByteTag());
using Column = std::array<uint8_t, kWidth>;

// Rows of the table that advance together, so that no cell waits for its left neighbour.
constexpr size_t kRowsAtOnce = 4;
// Added to every letter score, which makes the worst 0.
constexpr int kBias = -kScoreByDistance.back();
alignas(16) constexpr auto kBiasedScores = [] {
  std::array<uint8_t, 16> scores = {};
  for (size_t i = 0; i < kScoreByDistance.size(); ++i) scores[i] = kScoreByDistance[i] + kBias;
  return scores;
}();

// Bytes that lie more than an alphabet apart get a negative distance, and so the worst score.
HWY_INLINE Bytes BiasedScores(Bytes a, Bytes b) {
  const hn::RebindToSigned<ByteTag> signs;
  const auto apart = hn::Abs(hn::BitCast(signs, a - b));
  const auto distance = hn::Min(apart, hn::Set(signs, kLetters) - apart);
  return hn::TableLookupBytesOr0(hn::LoadDup128(ByteTag(), kBiasedScores.data()),
                                 hn::BitCast(ByteTag(), distance));
}

// One side of the pairs, letter by letter. `filler` is far from every letter and from the other
// side's filler, so no alignment gains by running past a terminal's end.
std::vector<Column> Transpose(absl::Span<const Pair> pairs, absl::string_view Pair::*side,
                              uint8_t filler) {
  size_t longest = 0;
  for (const Pair& pair : pairs) longest = std::max(longest, (pair.*side).size());
  Column blank;
  blank.fill(filler);
  std::vector<Column> letters(hwy::RoundUpTo(longest, kRowsAtOnce), blank);
  for (size_t lane = 0; lane < pairs.size(); ++lane) {
    Column* column = letters.data();
    for (const char letter : pairs[lane].*side) (*column++)[lane] = letter;
  }
  return letters;
}

// Cells saturate at 0, as the algorithm asks, and at 250, which is above kMaxScore.
void AlignLanes(absl::Span<Pair> pairs, int gap_cost) {
  const ByteTag bytes;
  const std::vector<Column> a = Transpose(pairs, &Pair::a, 0), b = Transpose(pairs, &Pair::b, 120);
  std::vector<Column> last_row(b.size());
  const Bytes gap = hn::Set(bytes, gap_cost), bias = hn::Set(bytes, kBias);
  Bytes best = hn::Zero(bytes);
  for (size_t i = 0; i < a.size(); i += kRowsAtOnce) {
    Bytes letter[kRowsAtOnce], left[kRowsAtOnce], corner = hn::Zero(bytes);
#pragma GCC unroll 4
    for (size_t row = 0; row < kRowsAtOnce; ++row) {
      letter[row] = hn::LoadU(bytes, a[i + row].data());
      left[row] = hn::Zero(bytes);
    }
    Column* cells = last_row.data();
    for (const Column& column : b) {
      const Bytes other = hn::LoadU(bytes, column.data());
      Bytes diagonal = corner, above = hn::LoadU(bytes, cells->data());
      corner = above;
#pragma GCC unroll 4
      for (size_t row = 0; row < kRowsAtOnce; ++row) {
        const Bytes matched =
            hn::SaturatedSub(hn::SaturatedAdd(diagonal, BiasedScores(letter[row], other)), bias);
        best = hn::Max(best, matched);
        diagonal = left[row];
        above = left[row] = hn::Max(matched, hn::SaturatedSub(hn::Max(above, diagonal), gap));
      }
      hn::StoreU(above, bytes, (cells++)->data());
    }
  }
  Column scores;
  hn::StoreU(hn::Min(best, hn::Set(bytes, kMaxScore)), bytes, scores.data());
  for (size_t lane = 0; lane < pairs.size(); ++lane) pairs[lane].score = scores[lane];
}

}  // namespace

void AlignPairs(absl::Span<Pair> pairs, int gap_cost) {
  for (size_t first = 0; first < pairs.size(); first += kWidth) {
    AlignLanes(pairs.subspan(first, kWidth), gap_cost);
  }
}

#endif

}  // namespace neuromod::age::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace neuromod::age {

HWY_EXPORT(AlignPairs);

void AlignPairs(absl::Span<Pair> pairs, int gap_cost) {
  HWY_DYNAMIC_DISPATCH(AlignPairs)(pairs, gap_cost);
}

}  // namespace neuromod::age
#endif
