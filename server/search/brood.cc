#include "server/search/brood.h"

#include <algorithm>
#include <array>
#include <numeric>
#include <utility>

namespace neuromod {
namespace {

constexpr int kMostUnbredGenerations = 32;
constexpr int kLargestSizeClass = 255;

}  // namespace

Brood::Brood(std::vector<Genome> genomes)
    : size_(static_cast<int>(genomes.size())),
      given_(std::make_shared<std::vector<Genome>>(std::move(genomes))) {}

Brood::Brood(std::shared_ptr<const Brood> before, std::vector<Parentage> parents, Breeder breeder)
    : size_(static_cast<int>(parents.size())),
      parents_(std::move(parents)),
      breeder_(std::move(breeder)),
      before_(std::move(before)),
      depth_(before_->Depth() + 1) {
  if (depth_ > kMostUnbredGenerations) BreedParents();
}

Brood::Brood(int size, Sampler sampler, std::shared_ptr<const v1::Sampling> sampling,
             std::shared_ptr<const Encoding> encoding)
    : size_(size),
      sampler_(sampler),
      sampling_(std::move(sampling)),
      encoding_(std::move(encoding)) {}

Genome Brood::At(int position) const {
  if (sampler_) return sampler_->GenomeAt(position);
  if (!breeder_) return (*given_)[position];
  struct Parents {
    const Genome& operator[](int parent) const { return brood.Parent(parent); }
    const Brood& brood;
  };
  return breeder_->Child(position, parents_[position], Parents{*this});
}

std::shared_ptr<const Genome> Brood::Shared(int position) const {
  if (!breeder_ || !parents_[position].unchanged) return std::make_shared<Genome>(At(position));
  const absl::MutexLock lock(&mutex_);
  return SharedParent(parents_[position].parent);
}

const std::shared_ptr<const Genome>& Brood::SharedParent(int position) const {
  std::shared_ptr<const Genome>& parent = bred_parents_[position];
  if (parent == nullptr) parent = before_->Shared(position);
  return parent;
}

const Genome& Brood::Parent(int position) const {
  const absl::MutexLock lock(&mutex_);
  return *SharedParent(position);
}

void Brood::BreedParents() const {
  const absl::MutexLock lock(&mutex_);
  if (before_ == nullptr) return;
  for (int last = -1; const Parentage& child : parents_) {
    if (std::exchange(last, child.parent) != child.parent) SharedParent(child.parent);
    if (child.mate >= 0) SharedParent(child.mate);
  }
  before_ = nullptr;
}

int Brood::Depth() const {
  const absl::MutexLock lock(&mutex_);
  return before_ == nullptr ? 0 : depth_;
}

int Brood::KeptEvery() const {
  constexpr int kGenesKept = 8000;  // For each generation, on average.
  return sampling_ == nullptr ? 1 : (sampling_->mean_size() + kGenesKept - 1) / kGenesKept;
}

// Counts the children of each size and of each parent, and then deals each family its places.
std::vector<int> Brood::OrderBySize(absl::Span<const int> neurons) const {
  std::vector<int> order(size_);
  if (parents_.empty()) {
    std::iota(order.begin(), order.end(), 0);
    if (given_ != nullptr)
      std::ranges::stable_sort(order, std::greater(), [&](int i) { return (*given_)[i].size(); });
    return order;
  }
  const auto class_of = [&](int parent) {
    return neurons.empty() ? 0 : std::clamp(neurons[parent], 0, kLargestSizeClass);
  };
  std::vector<int> places(size_);  // By parent: its children, and later the next one's place.
  for (const Parentage& child : parents_) ++places[child.parent];
  std::array<int, kLargestSizeClass + 1> class_places{};  // Likewise.
  for (int parent = 0; parent < size_; ++parent) class_places[class_of(parent)] += places[parent];
  for (int size = kLargestSizeClass, next = 0; size >= 0; --size)
    next += std::exchange(class_places[size], next);
  for (int parent = 0; parent < size_; ++parent) {
    int& next = class_places[class_of(parent)];
    next += std::exchange(places[parent], next);
  }
  for (int i = 0; i < size_; ++i) order[places[parents_[i].parent]++] = i;
  return order;
}

}  // namespace neuromod
