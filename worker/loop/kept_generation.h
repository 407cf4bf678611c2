#ifndef NEUROMOD_WORKER_LOOP_KEPT_GENERATION_H_
#define NEUROMOD_WORKER_LOOP_KEPT_GENERATION_H_

#include <utility>
#include <vector>

#include "absl/synchronization/mutex.h"
#include "common/encodings/breeder.h"
#include "proto/fleet.pb.h"

namespace neuromod {

// The genomes of a run's last generation here, by position. Thread-safe.
class KeptGeneration {
 public:
  // Returns whether it has kept them.
  bool Keep(const v1::Batch& batch, std::vector<Genome> genomes) {
    const auto& positions = batch.breeding().positions();
    if (positions.size() != std::ssize(genomes)) return false;
    std::vector<Genome> placed(genomes.size());
    size_t bytes = 0;
    for (int i = 0; i < positions.size(); ++i) {
      const auto position = static_cast<size_t>(positions[i]);
      if (position >= placed.size() || !placed[position].empty()) return false;
      bytes += (placed[position] = std::move(genomes[i])).size();
    }
    if (bytes > kMostKeptBytes) return false;
    const absl::MutexLock lock(&mutex_);
    source_ = {batch.id(), batch.generation()};
    genomes_ = std::move(placed);
    return true;
  }

  // Empty unless the batch breeds from them. They are gone afterwards in any case.
  std::vector<Genome> TakeFor(const v1::Batch& batch) {
    const absl::MutexLock lock(&mutex_);
    std::vector<Genome> genomes = std::exchange(genomes_, {});
    const std::pair wanted(batch.breeding().from_batch(), int64_t{batch.generation()} - 1);
    return source_ == wanted ? std::move(genomes) : std::vector<Genome>();
  }

 private:
  static constexpr size_t kMostKeptBytes = size_t{4} << 20;

  absl::Mutex mutex_;
  std::pair<int64_t, int64_t> source_ ABSL_GUARDED_BY(mutex_);  // A batch's id and generation.
  std::vector<Genome> genomes_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace neuromod

#endif  // NEUROMOD_WORKER_LOOP_KEPT_GENERATION_H_
