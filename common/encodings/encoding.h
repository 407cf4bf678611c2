#ifndef NEUROMOD_COMMON_ENCODINGS_ENCODING_H_
#define NEUROMOD_COMMON_ENCODINGS_ENCODING_H_

// An encoding makes, varies and decodes genomes. It knows a task only by its Interface.

#include <functional>
#include <memory>
#include <string>

#include "common/base/status.h"
#include "common/encodings/gene_space.h"
#include "common/network/network.h"
#include "common/numeric/random.h"
#include "common/spec/interface.h"

namespace neuromod {

// Bytes that only their encoding reads. They are stored, so their layout never changes.
using Genome = std::string;

// Every method may be called from many threads at once, and gives the same bits on every machine.
class Encoding {
 public:
  virtual ~Encoding() = default;

  // A member of generation 0.
  virtual Genome Create(Random& random) const = 0;

  // A child: `parent`, crossed with `mate` unless that is null, then mutated. Without `may_grow`
  // no neuron is inserted or duplicated. Both parents are genomes that Decode accepts.
  virtual Genome Breed(const Genome& parent, const Genome* mate, bool may_grow,
                       Random& random) const = 0;

  // Fails on bytes that are no genome, and never crashes on any.
  virtual absl::StatusOr<Network> Decode(const Genome& genome) const = 0;

  // The way back: a genome that decodes to `network`, which fits the interface, or as near to it
  // as genes can be rounded. Fails with "key: cause" if the encoding cannot hold it.
  virtual absl::StatusOr<Genome> Encode(const Network& /*network*/) const {
    return BadInput("genome.encoding: cannot turn a network back into a genome; use \"matrix\", ",
                    "or seed from a run with the same encoding, inputs and outputs");
  }

  // A genome that Decode accepts, as text for people.
  virtual std::string Describe(const Genome& genome) const = 0;

  // Of a genome that Decode accepts. It is empty unless the brain has a survey.
  virtual v1::Scaling ScalingOf(const Genome& genome) const;
  virtual Genome Rescaled(const Genome& genome, const v1::Scaling& scaling) const;

  // Whether its genomes hold formulas, and their length in a genome that Decode accepts.
  virtual bool HasFormulas() const { return false; }
  virtual int Length(const Genome& /*genome*/) const { return 0; }

  // It lives as long as this does. Fails with "key: cause" if genomes can change their length.
  virtual absl::StatusOr<const GeneSpace*> Space() const {
    return BadInput("genome.encoding: its genomes grow and shrink");
  }
};

// The encoding that a resolved spec asks for. Fails with "key: cause" if its keys do not agree.
absl::StatusOr<std::unique_ptr<Encoding>> MakeEncoding(const v1::Spec& spec);

// Each encoding calls this once, to initialise a constant in its own file.
using EncodingFactory =
    std::function<absl::StatusOr<std::unique_ptr<Encoding>>(const v1::Spec&, const Interface&)>;
bool RegisterEncoding(v1::GenomeSpec::Encoding kind, EncodingFactory factory);

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_ENCODINGS_ENCODING_H_
