#ifndef NEUROMOD_COMMON_ENCODINGS_SAMPLER_H_
#define NEUROMOD_COMMON_ENCODINGS_SAMPLER_H_

#include <cstdint>
#include <string>
#include <vector>

#include "common/encodings/gene_space.h"

namespace neuromod {

// Draws one generation of a strategy. Workers draw every sample, and the coordinator draws again
// what it needs, to the same bits. It keeps the references that it is given. Thread-safe.
class Sampler {
 public:
  // `sampling` has passed Check.
  Sampler(const GeneSpace& space, const v1::Sampling& sampling, uint64_t run_seed, int generation)
      : space_(space), sampling_(sampling), run_seed_(run_seed), generation_(generation) {}

  // Fails unless it is a finite distribution in this space.
  static absl::Status Check(const GeneSpace& space, const v1::Sampling& sampling);

  // A position's z, which is standard normal.
  std::vector<double> Noise(int position) const;
  // The sampling's factor times z.
  std::vector<double> Correlate(std::vector<double> z) const;
  std::string GenomeAt(int position) const;

 private:
  const GeneSpace& space_;
  const v1::Sampling& sampling_;
  uint64_t run_seed_;
  int generation_;
};

// Where row `i` starts in a lower triangle that is stored row by row.
inline int TriangleRow(int i) { return static_cast<int>(int64_t{i} * (i + 1) / 2); }

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_ENCODINGS_SAMPLER_H_
