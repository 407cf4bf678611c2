#include "common/encodings/age/alignment.h"

#include <algorithm>
#include <array>
#include <cstdlib>
#include <string>

#include "absl/container/flat_hash_map.h"
#include "common/encodings/age/grammar.h"

namespace neuromod::age {
namespace {

int LetterScore(char a, char b) {
  constexpr std::array<int, 7> kByDistance = {5, 2, 1, 0, -1, -2, -5};
  const int apart = std::abs(a - b);
  return kByDistance[std::min({apart, kLetters - apart, 6})];
}

// One pair of terminals in each lane. Every 64-bit processor has vectors of 16 bytes, so the
// compiler's own vector type needs no dispatch.
constexpr size_t kPairsAtOnce = 16;
using Bytes = uint8_t __attribute__((vector_size(kPairsAtOnce)));

Bytes Least(Bytes a, Bytes b) { return a < b ? a : b; }
Bytes Most(Bytes a, Bytes b) { return a > b ? a : b; }

// LetterScore, modulo 256: 3 - distance, plus 2 for a match and less 2 for the farthest.
Bytes LetterScores(Bytes a, Bytes b) {
  const Bytes apart = Least(a - b, b - a);
  const Bytes distance = Least(Least(apart, kLetters - apart), Bytes{} + 6);
  const auto ends = reinterpret_cast<Bytes>((distance == 6) - (distance == 0));
  return 3 - distance + ends + ends;
}

struct Pair {
  absl::string_view a, b;
  uint64_t key;
  size_t place;  // In the result.
};

class Aligner {
 public:
  std::vector<uint8_t> AlignAll(absl::Span<const absl::string_view> rows,
                                absl::Span<const absl::string_view> columns, int gap_cost) {
    if (numbers_.size() > kMostTerminals || letters_ > kMostLetters) Forget();
    std::vector<uint8_t> scores(rows.size() * columns.size());
    column_numbers_.clear();
    for (const absl::string_view column : columns) column_numbers_.push_back(NumberOf(column));
    unknown_.clear();
    size_t place = 0;
    for (const absl::string_view row : rows) {
      const uint64_t row_key = NumberOf(row) << 32 | static_cast<uint64_t>(gap_cost);
      for (size_t j = 0; j < columns.size(); ++j, ++place) {
        const uint64_t key = row_key | column_numbers_[j] << 8;
        const uint64_t entry = EntryFor(key);
        scores[place] = static_cast<uint8_t>(entry);
        if (entry >> 8 != key) unknown_.push_back({row, columns[j], key, place});
      }
    }
    for (size_t first = 0; first < unknown_.size(); first += kPairsAtOnce) {
      const auto pairs = absl::MakeConstSpan(unknown_).subspan(first, kPairsAtOnce);
      const Bytes found = AlignLanes(pairs, gap_cost);
      for (size_t lane = 0; lane < pairs.size(); ++lane) {
        scores[pairs[lane].place] = found[lane];
        EntryFor(pairs[lane].key) = pairs[lane].key << 8 | found[lane];
      }
    }
    return scores;
  }

 private:
  static constexpr size_t kMostTerminals = 12000, kMostLetters = 1 << 20;
  static constexpr int kEntryBits = 16;

  // The same for equal letters, and never 0.
  uint64_t NumberOf(absl::string_view terminal) {
    const auto [entry, added] = numbers_.try_emplace(terminal, numbers_.size() + 1);
    if (added) letters_ += terminal.size();
    return entry->second;
  }

  uint64_t& EntryFor(uint64_t key) {
    return entries_[key * 0x9e3779b97f4a7c15 >> (64 - kEntryBits)];
  }

  void Forget() {
    numbers_.clear();
    letters_ = 0;
    std::fill(entries_.begin(), entries_.end(), 0);
  }

  // Lays one side of the pairs out letter by letter. `filler` is far from every letter and from the
  // other side's filler, so no alignment gains by running past a terminal's end.
  static void Transpose(absl::Span<const Pair> pairs, absl::string_view Pair::*side, uint8_t filler,
                        std::vector<Bytes>& letters) {
    size_t longest = 0;
    for (const Pair& pair : pairs) longest = std::max(longest, (pair.*side).size());
    letters.assign(longest, Bytes{} + filler);
    auto* const bytes = reinterpret_cast<char*>(letters.data());
    for (size_t lane = 0; lane < pairs.size(); ++lane) {
      const absl::string_view terminal = pairs[lane].*side;
      for (size_t i = 0; i < terminal.size(); ++i) bytes[i * kPairsAtOnce + lane] = terminal[i];
    }
  }

  // Cells hold a score plus kZero, so none wraps below. One that wraps above has passed kMaxScore
  // first, and `best` has seen that.
  Bytes AlignLanes(absl::Span<const Pair> pairs, int gap_cost) {
    constexpr uint8_t kZero = kMaxGapCost;
    Transpose(pairs, &Pair::a, 0, a_);
    Transpose(pairs, &Pair::b, 160, b_);
    const Bytes zero = Bytes{} + kZero, gap = Bytes{} + static_cast<uint8_t>(gap_cost);
    row_.assign(b_.size(), zero);
    const absl::Span<Bytes> row = absl::MakeSpan(row_), b = absl::MakeSpan(b_);
    Bytes best = zero;
    for (const Bytes letter : a_) {
      Bytes diagonal = zero, left = zero;
      for (size_t j = 0; j < b.size(); ++j) {
        const Bytes matched = Most(diagonal + LetterScores(letter, b[j]), zero);
        best = Most(best, matched);
        diagonal = row[j];
        row[j] = left = Most(Most(matched, diagonal - gap), left - gap);
      }
    }
    return Least(best - zero, Bytes{} + kMaxScore);
  }

  absl::flat_hash_map<std::string, uint32_t> numbers_;
  size_t letters_ = 0;
  // Each is a pair's key (two numbers and the gap cost), then a byte for its score.
  std::vector<uint64_t> entries_ = std::vector<uint64_t>(1 << kEntryBits);
  // Scratch space.
  std::vector<uint64_t> column_numbers_;
  std::vector<Pair> unknown_;
  std::vector<Bytes> a_, b_, row_;
};

}  // namespace

int Align(absl::string_view a, absl::string_view b, int gap_cost) {
  // row[j] is the best score of an alignment that ends at this letter of a and letter j - 1 of b.
  std::vector<int> row(b.size() + 1);
  int best = 0;
  for (const char letter : a) {
    int diagonal = 0;
    for (size_t j = 1; j <= b.size(); ++j) {
      const int matched = diagonal + LetterScore(letter, b[j - 1]);
      diagonal = row[j];
      row[j] = std::max({0, matched, row[j] - gap_cost, row[j - 1] - gap_cost});
      best = std::max(best, row[j]);
    }
  }
  return best;
}

std::vector<uint8_t> AlignAll(absl::Span<const absl::string_view> rows,
                              absl::Span<const absl::string_view> columns, int gap_cost) {
  thread_local Aligner aligner;
  return aligner.AlignAll(rows, columns, gap_cost);
}

}  // namespace neuromod::age
