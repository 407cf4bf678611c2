#ifndef NEUROMOD_SERVER_SEARCH_MEMBERS_H_
#define NEUROMOD_SERVER_SEARCH_MEMBERS_H_

#include <memory>
#include <optional>
#include <vector>

#include "absl/synchronization/mutex.h"
#include "absl/types/span.h"
#include "common/encodings/breeder.h"
#include "common/encodings/sampler.h"
#include "server/search/packed_genomes.h"

namespace neuromod {

// The genomes of one generation. Most never become parents and are never stored, so a bred
// generation holds only who their parents are, a drawn one only its distribution, and each makes a
// member when asked. Even a parent is bred only when it is needed, since most lines soon die out.
// Thread-safe.
class Members {
 public:
  using Genomes = std::shared_ptr<const std::vector<Genome>>;

  // A generation whose genomes are given.
  explicit Members(std::vector<Genome> genomes);
  // The generation after `before`, with a member for each of `parents`.
  Members(std::shared_ptr<const Members> before, std::vector<Parentage> parents, Breeder breeder);
  // `size` samples. `encoding` owns the space of `sampler`, which draws from `sampling`.
  Members(int size, Sampler sampler, std::shared_ptr<const v1::Sampling> sampling,
          std::shared_ptr<const Encoding> encoding);

  int size() const { return size_; }
  Genome At(int position) const;

  // Null unless the genomes were given.
  const Genomes& given() const { return given_; }
  // By positions in the generation before. Empty unless the members are bred.
  const std::vector<Parentage>& parents() const { return parents_; }
  // Null unless the members are samples.
  const std::shared_ptr<const v1::Sampling>& sampling() const { return sampling_; }

  // The genome at a position that `parents` names. It lasts as long as this does.
  absl::string_view Parent(int position) const;
  // Breeds every parent now, after which the earlier generations are not needed.
  void BreedParents() const;

  // The database keeps the best genome of every N-th generation, and where N is above 1, no other
  // member's. Large samples would fill it, and a run carries on without them.
  int KeptEvery() const;

  // All positions, with siblings together, and the largest networks first. Networks of like size
  // then share a batch, and the slowest batches start first. `neurons` is for each member of the
  // generation before, or empty if that is not known.
  std::vector<int> OrderBySize(absl::Span<const int> neurons) const;

 private:
  void BreedParent(int position) const ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  // How many earlier generations it keeps in memory.
  int Depth() const;

  const int size_;
  Genomes given_;
  std::vector<Parentage> parents_;
  std::optional<Breeder> breeder_;
  std::optional<Sampler> sampler_;
  std::shared_ptr<const v1::Sampling> sampling_;
  std::shared_ptr<const Encoding> encoding_;
  mutable absl::Mutex mutex_;  // Taken before that of an earlier generation.
  mutable std::shared_ptr<const Members> before_ ABSL_GUARDED_BY(mutex_);
  mutable PackedGenomes bred_parents_ ABSL_GUARDED_BY(mutex_){0};
  int depth_ = 0;  // While it has `before_`.
};

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_SEARCH_MEMBERS_H_
