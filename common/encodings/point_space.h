#ifndef NEUROMOD_COMMON_ENCODINGS_POINT_SPACE_H_
#define NEUROMOD_COMMON_ENCODINGS_POINT_SPACE_H_

#include <optional>
#include <string>

#include "common/encodings/gene_space.h"
#include "proto/encodings/layered.pb.h"

namespace neuromod {

// The space of an encoding whose genome is the point itself, with each gene held within a limit.
class PointSpace : public GeneSpace {
 public:
  explicit PointSpace(double limit) : limit_(limit) {}

  std::string GenomeAt(absl::Span<const double> genes, const v1::Scaling& scaling) const override;
  absl::StatusOr<Point> PointOf(const std::string& genome) const override;

 protected:
  // Empty if the bytes are none.
  static v1::PointGenome Read(const std::string& genome);
  // Nothing unless it is of this space. One that has no scaling gets the plain one of so many
  // inputs.
  std::optional<v1::PointGenome> ReadChecked(const std::string& genome, int scaled_inputs) const;

 private:
  const double limit_;
};

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_ENCODINGS_POINT_SPACE_H_
