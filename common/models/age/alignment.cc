#include "common/models/age/alignment.h"

#include <algorithm>
#include <cstdlib>
#include <string>

#include "absl/container/flat_hash_map.h"
#include "common/models/age/grammar.h"
#include "common/models/age/kernel.h"

namespace neuromod::age {
namespace {

int LetterScore(char a, char b) {
  const int apart = std::abs(a - b);
  return kScoreByDistance[std::min({apart, kLetters - apart, 6})];
}

class Aligner {
 public:
  std::vector<uint8_t> AlignAll(absl::Span<const absl::string_view> rows,
                                absl::Span<const absl::string_view> columns, int gap_cost) {
    if (numbers_.size() > kMostTerminals || letters_ > kMostLetters) Forget();
    std::vector<uint8_t> scores(rows.size() * columns.size());
    column_numbers_.clear();
    for (const absl::string_view column : columns) column_numbers_.push_back(NumberOf(column));
    unknown_.clear();
    destinations_.clear();
    size_t place = 0;
    for (const absl::string_view row : rows) {
      const uint64_t row_key = NumberOf(row) << 32 | static_cast<uint64_t>(gap_cost);
      for (size_t j = 0; j < columns.size(); ++j, ++place) {
        const uint64_t key = row_key | column_numbers_[j] << 8;
        const uint64_t entry = EntryFor(key);
        scores[place] = static_cast<uint8_t>(entry);
        if (entry >> 8 == key) continue;
        unknown_.push_back({row, columns[j]});
        destinations_.emplace_back(key, place);
      }
    }
    AlignPairs(absl::MakeSpan(unknown_), gap_cost);
    for (size_t i = 0; i < unknown_.size(); ++i) {
      const auto [key, at] = destinations_[i];
      scores[at] = unknown_[i].score;
      EntryFor(key) = key << 8 | scores[at];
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

  absl::flat_hash_map<std::string, uint32_t> numbers_;
  size_t letters_ = 0;
  // Each is a pair's key (two numbers and the gap cost), then a byte for its score.
  std::vector<uint64_t> entries_ = std::vector<uint64_t>(1 << kEntryBits);
  // Scratch space.
  std::vector<uint64_t> column_numbers_;
  std::vector<Pair> unknown_;
  std::vector<std::pair<uint64_t, size_t>> destinations_;  // Of each: its key and place.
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
