#include "server/search/members.h"

#include <algorithm>
#include <array>
#include <numeric>
#include <utility>

namespace neuromod {
namespace {

constexpr int kMostUnbredGenerations = 16;
constexpr int kLargestSizeClass = 255;

}  // namespace

Members::Members(std::vector<Genome> genomes)
    : size_(static_cast<int>(genomes.size())),
      given_(std::make_shared<std::vector<Genome>>(std::move(genomes))) {}

Members::Members(std::shared_ptr<const Members> before, std::vector<Parentage> parents,
                 Breeder breeder)
    : size_(static_cast<int>(parents.size())),
      parents_(std::move(parents)),
      breeder_(std::move(breeder)),
      before_(std::move(before)),
      bred_parents_(before_->size()),
      depth_(before_->Depth() + 1) {
  if (depth_ > kMostUnbredGenerations) BreedParents();
}

Members::Members(int size, Sampler sampler, std::shared_ptr<const v1::Sampling> sampling,
                 std::shared_ptr<const Encoding> encoding)
    : size_(size),
      sampler_(sampler),
      sampling_(std::move(sampling)),
      encoding_(std::move(encoding)) {}

Genome Members::At(int position) const {
  if (sampler_) return sampler_->GenomeAt(position);
  if (!breeder_) return (*given_)[position];
  const Parentage& from = parents_[position];
  if (from.unchanged) return Genome(Parent(from.parent));
  const bool crossed = from.mate >= 0;
  const std::array pair = {Genome(Parent(from.parent)), Genome(crossed ? Parent(from.mate) : "")};
  return breeder_->Child(position, {0, crossed ? 1 : -1}, pair);
}

void Members::BreedParent(int position) const {
  if (!bred_parents_.Has(position)) bred_parents_.Put(position, before_->At(position));
}

absl::string_view Members::Parent(int position) const {
  const absl::MutexLock lock(&mutex_);
  BreedParent(position);
  return bred_parents_.At(position);
}

void Members::BreedParents() const {
  const absl::MutexLock lock(&mutex_);
  if (before_ == nullptr) return;
  for (const Parentage& child : parents_) {
    BreedParent(child.parent);
    if (child.mate >= 0) BreedParent(child.mate);
  }
  before_ = nullptr;
}

int Members::Depth() const {
  const absl::MutexLock lock(&mutex_);
  return before_ == nullptr ? 0 : depth_;
}

int Members::KeptEvery() const {
  constexpr int kGenesKept = 8000;  // For each generation, on average.
  return sampling_ == nullptr ? 1 : (sampling_->mean_size() + kGenesKept - 1) / kGenesKept;
}

// Counts the children of each size and of each parent, and then deals each family its places.
std::vector<int> Members::OrderBySize(absl::Span<const int> neurons) const {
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
