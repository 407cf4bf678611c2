// The vector genome: one gene in [0, 1] for each parameter, which spreads it over its range. A
// child takes each gene from either parent, and then moves it by a uniform step.

#include <algorithm>

#include "absl/strings/str_format.h"
#include "common/encodings/encoding.h"
#include "common/network/named.h"

namespace neuromod {
namespace {

class VectorEncoding : public Encoding, public GeneSpace {
 public:
  VectorEncoding(double step, Interface interface)
      : step_(step), interface_(std::move(interface)) {}

  Genome Create(Random& random) const override {
    v1::VectorGenome genome;
    for (size_t i = 0; i < interface_.parameters.size(); ++i) genome.add_genes(random.Uniform());
    return genome.SerializeAsString();
  }

  Genome Breed(const Genome& parent, const Genome* mate, bool /*may_grow*/,
               Random& random) const override {
    v1::VectorGenome child = Read(parent);
    const v1::VectorGenome other = mate != nullptr ? Read(*mate) : child;
    for (int i = 0; i < std::min(child.genes_size(), other.genes_size()); ++i) {
      const double gene = random.Chance(0.5) ? child.genes(i) : other.genes(i);
      child.set_genes(i, std::clamp(gene + random.Uniform(-step_, step_), 0.0, 1.0));
    }
    return child.SerializeAsString();
  }

  absl::StatusOr<Network> Decode(const Genome& genome) const override {
    const v1::VectorGenome read = Read(genome);
    Network network = BareNetwork(interface_);
    if (read.genes_size() != std::ssize(network.parameters) ||
        !std::ranges::all_of(read.genes(), [](double gene) { return gene >= 0 && gene <= 1; })) {
      return BadInput("not a vector genome of ", network.parameters.size(), " genes");
    }
    for (int i = 0; i < read.genes_size(); ++i) {
      network.parameters[i] = interface_.parameters[i].FromGene(read.genes(i));
    }
    return network;
  }

  absl::StatusOr<Genome> Encode(const Network& network) const override {
    v1::VectorGenome genome;
    for (size_t i = 0; i < interface_.parameters.size(); ++i) {
      RETURN_IF_ERROR(interface_.parameters[i].CheckReach(network.parameters[i]));
      genome.add_genes(interface_.parameters[i].ToGene(network.parameters[i]));
    }
    return genome.SerializeAsString();
  }

  std::string Describe(const Genome& genome) const override {
    const v1::VectorGenome read = Read(genome);
    std::string text;
    for (int i = 0; i < read.genes_size(); ++i) {
      const Parameter& parameter = interface_.parameters[i];
      absl::StrAppendFormat(&text, "%-14s gene %.4f  ->  %g%s\n", parameter.name, read.genes(i),
                            parameter.FromGene(read.genes(i)), parameter.pinned ? " (pinned)" : "");
    }
    return text;
  }

  absl::StatusOr<const GeneSpace*> Space() const override { return this; }

  // A pinned parameter is no dimension. The origin is the middle of every range.
  int dimensions() const override {
    return static_cast<int>(std::ranges::count(interface_.parameters, false, &Parameter::pinned));
  }

  Genome GenomeAt(absl::Span<const double> genes, const v1::Scaling& /*scaling*/) const override {
    v1::VectorGenome genome;
    const double* next = genes.data();
    for (const Parameter& parameter : interface_.parameters) {
      genome.add_genes(parameter.pinned ? 0.5 : Reflect(0.5 + *next++ / 2));
    }
    return genome.SerializeAsString();
  }

  absl::StatusOr<Point> PointOf(const Genome& genome) const override {
    const v1::VectorGenome read = Read(genome);
    Point point;
    for (int i = 0; i < read.genes_size(); ++i) {
      if (!interface_.parameters[i].pinned) point.genes.push_back(2 * read.genes(i) - 1);
    }
    return point;
  }

 private:
  static v1::VectorGenome Read(const Genome& genome) {
    v1::VectorGenome read;
    if (!read.ParseFromString(genome)) read.Clear();
    return read;
  }

  double step_;
  Interface interface_;
};

const bool kVectorRegistered =
    RegisterEncoding(v1::GenomeSpec::VECTOR, [](const v1::Spec& spec, const Interface& interface) {
      return std::make_unique<VectorEncoding>(spec.genome().vector().step(), interface);
    });

}  // namespace
}  // namespace neuromod
