#include "common/encodings/point_space.h"

#include <algorithm>

#include "common/network/scaling.h"

namespace neuromod {

std::string PointSpace::GenomeAt(absl::Span<const double> genes, const v1::Scaling& scaling) const {
  v1::PointGenome genome;
  genome.mutable_genes()->Resize(static_cast<int>(genes.size()), 0);
  std::ranges::transform(genes, genome.mutable_genes()->begin(), [limit = limit_](double gene) {
    return static_cast<float>(std::clamp(gene, -limit, limit));
  });
  *genome.mutable_scaling() = scaling;
  return genome.SerializeAsString();
}

absl::StatusOr<GeneSpace::Point> PointSpace::PointOf(const std::string& genome) const {
  const v1::PointGenome read = Read(genome);
  return Point{{read.genes().begin(), read.genes().end()}, read.scaling()};
}

v1::PointGenome PointSpace::Read(const std::string& genome) {
  v1::PointGenome read;
  if (!read.ParseFromString(genome)) read.Clear();
  return read;
}

std::optional<v1::PointGenome> PointSpace::ReadChecked(const std::string& genome,
                                                       int scaled_inputs) const {
  v1::PointGenome read = Read(genome);
  if (read.scaling().units().empty() && read.scaling().offsets().empty())
    *read.mutable_scaling() = PlainScaling(scaled_inputs);
  if (read.genes_size() != dimensions() || !IsUsableScaling(read.scaling(), scaled_inputs) ||
      !std::ranges::all_of(read.genes(), [&](float gene) { return std::abs(gene) <= limit_; })) {
    return std::nullopt;
  }
  return read;
}

}  // namespace neuromod
