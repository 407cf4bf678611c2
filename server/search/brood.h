#ifndef NEUROMOD_SERVER_SEARCH_BROOD_H_
#define NEUROMOD_SERVER_SEARCH_BROOD_H_

#include <memory>
#include <optional>
#include <vector>

#include "common/encodings/breeder.h"
#include "common/encodings/sampler.h"

namespace neuromod {

// The genomes of one generation. Most never become parents and are never stored, so a bred
// generation holds only its parents' genomes, a drawn one only its distribution, and each makes a
// member when asked. Thread-safe.
class Brood {
 public:
  using Genomes = std::shared_ptr<const std::vector<Genome>>;

  // A generation whose genomes are given.
  explicit Brood(std::vector<Genome> genomes);
  // The generation after `before`, with a member for each of `parents`.
  Brood(const Brood& before, std::vector<Parentage> parents, Breeder breeder);
  // `size` samples. `encoding` owns the space of `sampler`, which draws from `sampling`.
  Brood(int size, Sampler sampler, std::shared_ptr<const v1::Sampling> sampling,
        std::shared_ptr<const Encoding> encoding);

  int size() const { return static_cast<int>(stock_->size()); }
  Genome At(int position) const;

  // By positions in the generation before. Empty if the genomes were given.
  const std::vector<Parentage>& parents() const { return parents_; }
  // The given genomes, or else those of the generation before, empty where one is no parent.
  const Genomes& stock() const { return stock_; }
  // Null unless the members are samples.
  const std::shared_ptr<const v1::Sampling>& sampling() const { return sampling_; }

  // The database keeps the best genome of every N-th generation, and where N is above 1, no other
  // member's. Large samples would fill it, and a run carries on without them.
  int KeptEvery() const;

  // All positions, with siblings together, and the longest genomes or parents first. Networks of
  // like size then share a batch, and the slowest batches start first.
  std::vector<int> OrderBySize() const;

 private:
  Genomes stock_;
  std::vector<Parentage> parents_;
  std::optional<Breeder> breeder_;
  std::optional<Sampler> sampler_;
  std::shared_ptr<const v1::Sampling> sampling_;
  std::shared_ptr<const Encoding> encoding_;
};

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_SEARCH_BROOD_H_
