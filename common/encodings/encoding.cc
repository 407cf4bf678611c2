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

absl::StatusOr<std::unique_ptr<Encoding>> MakeEncoding(const v1::Spec& spec) {
  const auto found = EncodingFactories().find(spec.genome().encoding());
  if (found == EncodingFactories().end()) return BadInput("genome.encoding: is not in this build");
  return found->second(spec, InterfaceOf(spec));
}

}  // namespace neuromod
