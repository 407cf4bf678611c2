#ifndef NEUROMOD_COMMON_ENCODINGS_MATRIX_H_
#define NEUROMOD_COMMON_ENCODINGS_MATRIX_H_

// The matrix genome of Soltoggio et al. (2008): a gene in [-1, 1] for every possible connection,
// for each term of the rule and for each parameter. With n neurons its bytes are:
//
//   n                 one byte
//   kinds             n bytes: 0 is standard and 1 modulatory
//   rule              5 genes: a, b, c, d, eta
//   parameters        a gene for each of the Interface's
//   matrix            a row for each neuron, with a gene for each input and then each neuron
//
// A gene is a little-endian IEEE float.

#include <string>

#include "common/encodings/encoding.h"

namespace neuromod {

class MatrixEncoding final : public Encoding, public GeneSpace {
 public:
  // The keys agree with the interface, as MakeEncoding has checked.
  MatrixEncoding(v1::MatrixEncoding keys, Interface interface);

  Genome Create(Random& random) const override;
  Genome Breed(const Genome& parent, const Genome* mate, bool may_grow,
               Random& random) const override;
  absl::StatusOr<Network> Decode(const Genome& genome) const override;
  absl::StatusOr<Genome> Encode(const Network& network) const override;
  std::string Describe(const Genome& genome) const override;

  // With no insertion, duplication or deletion, every genome has the neurons of generation 0.
  absl::StatusOr<const GeneSpace*> Space() const override;
  int dimensions() const override;
  Genome GenomeAt(absl::Span<const double> genes, const v1::Scaling& scaling) const override;
  absl::StatusOr<Point> PointOf(const Genome& genome) const override;

 private:
  int GeneCount(int neurons) const { return leading_ + neurons * (inputs_ + neurons); }
  // The place among the genes of the connection to neuron `row` from source `column`.
  int Cell(int neurons, int row, int column) const {
    return leading_ + row * (inputs_ + neurons) + column;
  }
  // A genome of standard neurons whose genes are all 0.
  Genome Blank(int neurons) const;
  // The same with the neurons of generation 0.
  Genome FirstBlank() const;

  // What a gene stands for.
  float Term(float gene) const;
  float Eta(float gene) const;

  void Cross(Genome& child, const Genome& mate, Random& random) const;
  // A genome of `neurons` whose neuron i is neuron origin(i) of `old`, or has 0 for all its genes
  // where that is negative.
  template <typename Origin>
  Genome Rearrange(const Genome& old, int neurons, Origin origin) const;
  Genome Insert(const Genome& old, Random& random) const;
  Genome Duplicate(const Genome& old, Random& random) const;
  Genome Delete(const Genome& old, Random& random) const;
  void Perturb(Genome& child, Random& random) const;

  const v1::MatrixEncoding keys_;
  const Interface interface_;
  const int inputs_;
  const int outputs_;
  const int leading_;  // Genes before the matrix.
  // The share of steps that are large enough to matter, and 1 / ln(1 - that).
  double felt_share_ = 0;
  double gap_scale_ = 0;
};

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_ENCODINGS_MATRIX_H_
