// AGE genomes, as a database or a coordinator hands them over.

#include <array>

#include "tests/fuzz/genomes.h"

namespace neuromod::fuzz {

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  static const std::array encodings = {
      EncodingOf("bee"),
      // Short strings, and every kind of mutation in nearly every child.
      EncodingOf(
          "t-maze-single",
          {"genome.encoding=age", "genome.age.terminal_length=3", "genome.age.homology=1",
           "genome.age.max_length=300", "genome.age.min_score=1", "genome.age.gap_cost=0",
           "genome.age.keep_devices=false", "genome.age.device_insertion=0.5",
           "genome.age.substitution=0.02", "genome.age.insertion=0.02", "genome.age.deletion=0.02",
           "genome.age.fragment_duplication=0.02", "genome.age.fragment_move=0.02",
           "genome.age.fragment_deletion=0.02", "genome.age.eta_scale=linear"})};
  for (const auto& encoding : encodings) TryGenome(*encoding, Genome(Bytes(data, size)));
  return 0;
}

}  // namespace neuromod::fuzz
