#include "common/encodings/breeder.h"

#include <utility>

#include "common/encodings/encoding.h"

namespace neuromod {

Breeder::Breeder(std::shared_ptr<const Encoding> encoding, const v1::EvolutionSpec& evolution,
                 uint64_t run_seed, int generation)
    : encoding_(std::move(encoding)),
      run_seed_(run_seed),
      generation_(generation),
      may_grow_(!evolution.has_prune_from() || generation < evolution.prune_from()) {}

Genome Breeder::Vary(int position, const Genome& parent, const Genome* mate) const {
  Random random(StreamSeed(run_seed_, Stream::kVariation, generation_, position));
  return encoding_->Breed(parent, mate, may_grow_, random);
}

}  // namespace neuromod
