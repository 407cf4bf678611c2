// Matrix and vector genomes, as a database or a coordinator hands them over.

#include <array>

#include "tests/fuzz/genomes.h"

namespace neuromod::fuzz {

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  static const std::array encodings = {
      // A stored genome may have more neurons than max_neurons.
      EncodingOf("t-maze-single", {"genome.matrix.max_neurons=5", "genome.matrix.insertion=0.5",
                                   "genome.matrix.duplication=0.5", "genome.matrix.deletion=0.5"}),
      EncodingOf("t-maze-single",
                 {"genome.matrix.min_term=0.1", "genome.matrix.eta_map=cubic",
                  "genome.matrix.cross_rule=true", "genome.matrix.insertion=0.5",
                  "genome.matrix.inserted_density=0.3", "genome.matrix.initial_density=0.3"}),
      EncodingOf("bee", {"genome.encoding=matrix"}),  // It has parameters beside its matrix.
      EncodingOf("bandit-3x8"), EncodingOf("dn-wander")};
  for (const auto& encoding : encodings) TryGenome(*encoding, Genome(Bytes(data, size)));
  return 0;
}

}  // namespace neuromod::fuzz
