#ifndef NEUROMOD_SERVER_SEARCH_PACKED_GENOMES_H_
#define NEUROMOD_SERVER_SEARCH_PACKED_GENOMES_H_

#include <algorithm>
#include <string>
#include <vector>

#include "absl/strings/string_view.h"

namespace neuromod {

// Some of a generation's genomes, by position. They lie side by side, since with thousands of runs
// nearly every separate allocation would miss the processor's caches.
class PackedGenomes {
 public:
  explicit PackedGenomes(int positions) : places_(positions, -1) {}

  bool Has(int position) const { return places_[position] >= 0; }
  // Its bytes last as long as this does.
  absl::string_view At(int position) const { return genomes_[places_[position]]; }

  void Put(int position, absl::string_view genome) {
    if (blocks_.empty() || blocks_.back().capacity() - blocks_.back().size() < genome.size())
      blocks_.emplace_back().reserve(std::max(kBlockBytes, genome.size()));
    std::vector<char>& block = blocks_.back();
    places_[position] = static_cast<int>(genomes_.size());
    genomes_.emplace_back(block.data() + block.size(), genome.size());
    block.insert(block.end(), genome.begin(), genome.end());
  }

 private:
  static constexpr size_t kBlockBytes = 8192;

  std::vector<int> places_;  // In `genomes_`.
  std::vector<absl::string_view> genomes_;
  std::vector<std::vector<char>> blocks_;  // None grows past what it has reserved.
};

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_SEARCH_PACKED_GENOMES_H_
