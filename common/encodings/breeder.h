#ifndef NEUROMOD_COMMON_ENCODINGS_BREEDER_H_
#define NEUROMOD_COMMON_ENCODINGS_BREEDER_H_

#include <cstdint>
#include <memory>
#include <string>

#include "proto/spec.pb.h"

namespace neuromod {

// As in encoding.h, which would bring Eigen into all of the server.
class Encoding;
using Genome = std::string;

// Where a member of a generation comes from, by places in a list of genomes.
struct Parentage {
  int parent = 0;
  int mate = -1;           // -1 for no crossover.
  bool unchanged = false;  // A copy of `parent`, with no mutation.
};

// In v1::Breeding::mates, for a child that is `unchanged`.
inline constexpr int kUnchangedChild = -2;

// Breeds one generation of one run. Workers breed every child, and the coordinator breeds again the
// few that it needs, to the same bits. Thread-safe.
class Breeder {
 public:
  Breeder(std::shared_ptr<const Encoding> encoding, const v1::EvolutionSpec& evolution,
          uint64_t run_seed, int generation);

  template <typename Genomes>
  Genome Child(int position, Parentage from, const Genomes& genomes) const {
    if (from.unchanged) return genomes[from.parent];
    return Vary(position, genomes[from.parent], from.mate < 0 ? nullptr : &genomes[from.mate]);
  }

  bool may_grow() const { return may_grow_; }

 private:
  Genome Vary(int position, const Genome& parent, const Genome* mate) const;

  std::shared_ptr<const Encoding> encoding_;
  uint64_t run_seed_;
  int generation_;
  bool may_grow_;
};

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_ENCODINGS_BREEDER_H_
