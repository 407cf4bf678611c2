#include "common/encodings/encoding.h"

#include <map>

namespace neuromod {
namespace {

std::map<v1::GenomeSpec::Encoding, EncodingFactory>& EncodingFactories() {
  static auto* factories = new std::map<v1::GenomeSpec::Encoding, EncodingFactory>;
  return *factories;
}

}  // namespace

bool RegisterEncoding(v1::GenomeSpec::Encoding kind, EncodingFactory factory) {
  return EncodingFactories().emplace(kind, std::move(factory)).second;
}

v1::Scaling Encoding::ScalingOf(const Genome& genome) const {
  const absl::StatusOr<const GeneSpace*> space = Space();
  return space.ok() ? (*space)->PointOf(genome).value_or(GeneSpace::Point()).scaling
                    : v1::Scaling();
}

Genome Encoding::Rescaled(const Genome& genome, const v1::Scaling& scaling) const {
  const GeneSpace& space = **Space();
  return space.GenomeAt(space.PointOf(genome)->genes, scaling);
}

absl::StatusOr<std::unique_ptr<Encoding>> MakeEncoding(const v1::Spec& spec) {
  const auto found = EncodingFactories().find(spec.genome().encoding());
  if (found == EncodingFactories().end()) return BadInput("genome.encoding: is not in this build");
  return found->second(spec, InterfaceOf(spec));
}

}  // namespace neuromod
