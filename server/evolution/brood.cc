#include "server/evolution/brood.h"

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

Genome Brood::At(int position) const {
  return breeder_ ? breeder_->Child(position, parents_[position], *stock_) : (*stock_)[position];
}

Brood::Genomes Brood::All() const {
  if (!breeder_) return stock_;
  auto genomes = std::make_shared<std::vector<Genome>>(size());
  for (int i = 0; i < size(); ++i) (*genomes)[i] = At(i);
  return genomes;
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
