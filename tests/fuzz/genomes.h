#ifndef NEUROMOD_TESTS_FUZZ_GENOMES_H_
#define NEUROMOD_TESTS_FUZZ_GENOMES_H_

#include <algorithm>
#include <cmath>
#include <memory>

#include "common/encodings/encoding.h"
#include "tests/fuzz/checks.h"

namespace neuromod::fuzz {

inline std::unique_ptr<Encoding> EncodingOf(absl::string_view preset,
                                            const std::vector<std::string>& settings = {}) {
  return Require(MakeEncoding(Preset(preset, settings)), "a preset has an encoding");
}

// Holds an encoding to the promises of encoding.h, on any bytes.
inline void TryGenome(const Encoding& encoding, const Genome& genome) {
  const absl::StatusOr<Network> network = encoding.Decode(genome);
  if (!network.ok()) return;
  Require(network->weights.rows() == network->neurons() && network->neurons() <= kMaxNeurons,
          "a network has a row for each neuron");
  Require(network->weights.allFinite() &&
              std::ranges::all_of(network->parameters, [](double x) { return std::isfinite(x); }),
          "a network's numbers are finite");
  Require(!encoding.Describe(genome).empty(), "a genome has a description");

  Random random(std::hash<Genome>()(genome));
  const Genome fresh = encoding.Create(random);
  const Genome& mother = random.Chance(0.75) ? genome : fresh;
  const Genome& father = random.Chance(0.5) ? genome : fresh;
  const Genome* mate = random.Chance(0.75) ? &father : nullptr;
  const bool may_grow = random.Chance(0.5);
  Require(encoding.Decode(encoding.Breed(mother, mate, may_grow, random)), "a child decodes");
}

}  // namespace neuromod::fuzz

#endif  // NEUROMOD_TESTS_FUZZ_GENOMES_H_
