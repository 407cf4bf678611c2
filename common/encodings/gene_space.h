#ifndef NEUROMOD_COMMON_ENCODINGS_GENE_SPACE_H_
#define NEUROMOD_COMMON_ENCODINGS_GENE_SPACE_H_

#include <cmath>
#include <string>
#include <vector>

#include "absl/types/span.h"
#include "common/base/status.h"
#include "proto/search.pb.h"

namespace neuromod {

// The genomes of an encoding whose length is fixed, as points that a strategy can move among. Any
// finite point is a genome. The origin is a neutral start, and 1 is a large step for any gene.
class GeneSpace {
 public:
  struct Point {
    std::vector<double> genes;
    v1::Scaling scaling = {};  // Empty unless the brain has a survey.
  };

  // Another place for a strategy to begin at.
  struct Start {
    std::string name = {};
    // For each gene: its mean, and its deviation as a multiple of the usual one. Empty for 0 and 1.
    std::vector<double> mean = {}, widths = {};
    double rate = 1;  // The same for the strategy's rate.
  };

  virtual ~GeneSpace() = default;

  // For a race, the likeliest first.
  virtual std::vector<Start> Starts() const { return {{}}; }

  virtual int dimensions() const = 0;
  virtual std::string GenomeAt(absl::Span<const double> genes,
                               const v1::Scaling& scaling) const = 0;
  // The way back, for a genome that its encoding decodes. Fails if it has another shape.
  virtual absl::StatusOr<Point> PointOf(const std::string& genome) const = 0;
};

// `x` reflected at 0 and 1 until it lies between them. Unlike a clamp, it leaves no plateau.
inline double Reflect(double x) { return std::abs(x - 2 * std::round(x / 2)); }

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_ENCODINGS_GENE_SPACE_H_
