#include "server/search/brood.h"

#include <algorithm>
#include <cstdint>
#include <utility>

namespace neuromod {

Brood::Brood(std::vector<Genome> genomes)
    : stock_(std::make_shared<std::vector<Genome>>(std::move(genomes))) {}

Brood::Brood(const Brood& before, std::vector<Parentage> parents, Breeder breeder)
    : parents_(std::move(parents)), breeder_(std::move(breeder)) {
  auto stock = std::make_shared<std::vector<Genome>>(before.size());
  for (const Parentage& child : parents_) {
    for (const int position : {child.parent, child.mate}) {
      if (position >= 0 && (*stock)[position].empty()) (*stock)[position] = before.At(position);
    }
  }
  stock_ = std::move(stock);
}

Brood::Brood(int size, Sampler sampler, std::shared_ptr<const v1::Sampling> sampling,
             std::shared_ptr<const Encoding> encoding)
    : stock_(std::make_shared<std::vector<Genome>>(size)),
      sampler_(sampler),
      sampling_(std::move(sampling)),
      encoding_(std::move(encoding)) {}

Genome Brood::At(int position) const {
  if (sampler_) return sampler_->GenomeAt(position);
  return breeder_ ? breeder_->Child(position, parents_[position], *stock_) : (*stock_)[position];
}

int Brood::KeptEvery() const {
  constexpr int kGenesKept = 8000;  // For each generation, on average.
  return sampling_ == nullptr ? 1 : (sampling_->mean_size() + kGenesKept - 1) / kGenesKept;
}

// Sorts only the parents, and then deals each family its places.
std::vector<int> Brood::OrderBySize() const {
  const auto parent_of = [&](int i) { return parents_.empty() ? i : parents_[i].parent; };
  std::vector<int> places(size());  // By parent: its children, and later the next one's place.
  std::vector<std::pair<int64_t, int>> families;  // Minus the parent's bytes, and its position.
  for (int i = 0; i < size(); ++i) {
    const int parent = parent_of(i);
    if (places[parent]++ == 0) families.emplace_back(-std::ssize((*stock_)[parent]), parent);
  }
  std::ranges::sort(families);
  int next = 0;
  for (const auto& [bytes, parent] : families) next += std::exchange(places[parent], next);
  std::vector<int> order(size());
  for (int i = 0; i < size(); ++i) order[places[parent_of(i)]++] = i;
  return order;
}

}  // namespace neuromod
