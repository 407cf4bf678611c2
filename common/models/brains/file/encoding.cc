// A brain file's genome: a gene for each number of its arrays of genes, and then one for each of
// the task's parameters that is not pinned. A number is its mean plus 2 spreads times its gene, so
// that the usual deviation of 0.5 in generation 0 is one spread.

#include "common/encodings/encoding.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_format.h"
#include "common/encodings/point_space.h"
#include "common/models/brains/file/arrays.h"
#include "common/models/brains/file/compiled.h"
#include "common/network/named.h"

namespace neuromod::brain_file {
namespace {

constexpr double kSpread = 0.5, kGeneLimit = 1e6;
constexpr double kParameterStep = 0.2;  // The share of its range that a gene of 1 moves it by.

class ArraysEncoding : public Encoding, public PointSpace {
 public:
  ArraysEncoding(double step, Interface interface)
      : PointSpace(kGeneLimit),
        step_(step * kSpread),
        interface_(std::move(interface)),
        genes_(*interface_.genes),
        dimensions_(
            static_cast<int>(genes_.means.size() + std::ranges::count(interface_.parameters, false,
                                                                      &Parameter::pinned))) {}

  Genome Create(Random& random) const override {
    std::vector<double> genes(dimensions());
    for (double& gene : genes) gene = kSpread * random.Normal();
    return GenomeAt(genes, {});
  }

  // A child takes each gene from either parent, and then moves it by a normal step.
  Genome Breed(const Genome& parent, const Genome* mate, bool /*may_grow*/,
               Random& random) const override {
    Point child = *PointOf(parent);
    const std::vector<double> other = mate == nullptr ? child.genes : PointOf(*mate)->genes;
    for (size_t i = 0; i < std::min(child.genes.size(), other.size()); ++i) {
      if (random.Chance(0.5)) child.genes[i] = other[i];
      child.genes[i] += step_ * random.Normal();
    }
    return GenomeAt(child.genes, child.scaling);
  }

  absl::StatusOr<Network> Decode(const Genome& genome) const override {
    const auto read = ReadChecked(genome, static_cast<int>(interface_.scaled.size()));
    if (!read) return BadInput("not a genome of this brain's ", dimensions(), " genes");
    Network network = BareNetwork(interface_);
    network.scaling = read->scaling();
    const float* gene = read->genes().data();
    for (size_t i = 0; i < network.genes.size(); ++i)
      network.genes[i] += genes_.spreads[i] * (*gene++ / float{kSpread});
    for (size_t i = 0; i < interface_.parameters.size(); ++i) {
      const Parameter& p = interface_.parameters[i];
      if (!p.pinned)
        network.parameters[i] = p.FromGene(Reflect(p.ToGene(p.value) + kParameterStep * *gene++));
    }
    return network;
  }

  absl::StatusOr<Genome> Encode(const Network& network) const override {
    std::vector<double> genes;
    for (const GeneArray& array : genes_.arrays) {
      for (int i = array.first; i < array.first + array.size; ++i) {
        const double departure = double{network.genes[i]} - genes_.means[i];
        genes.push_back(departure == 0 ? 0 : departure / genes_.spreads[i] * kSpread);
        if (!(std::abs(genes.back()) <= kGeneLimit))
          return BadInput("genes: a number of ", array.name, " is too many spreads from its mean");
      }
    }
    for (size_t i = 0; i < interface_.parameters.size(); ++i) {
      const Parameter& p = interface_.parameters[i];
      RETURN_IF_ERROR(p.CheckReach(network.parameters[i]));
      if (!p.pinned)
        genes.push_back((p.ToGene(network.parameters[i]) - p.ToGene(p.value)) / kParameterStep);
    }
    genes.resize(dimensions());
    return GenomeAt(genes, network.scaling);
  }

  std::string Describe(const Genome& genome) const override {
    const Network network = *Decode(genome);
    std::string text;
    for (const GeneArray& array : genes_.arrays) {
      absl::StrAppend(&text, array.name, "\n");
      for (int i = 1; i <= array.size; ++i) {
        absl::StrAppendFormat(&text, "%11.4g%s", network.genes[array.first + i - 1],
                              array.shape.empty() || i % array.shape.back() == 0 ? "\n" : " ");
      }
    }
    return text;
  }

  absl::StatusOr<const GeneSpace*> Space() const override { return this; }
  // A brain with no genes, such as a control, gets one with no effect, since a search needs one.
  int dimensions() const override { return std::max(dimensions_, 1); }

 private:
  const double step_;
  const Interface interface_;
  const Genes& genes_;
  const int dimensions_;
};

const bool kEncodingRegistered = RegisterEncoding(
    v1::GenomeSpec::ARRAYS,
    [](const v1::Spec& spec,
       const Interface& interface) -> absl::StatusOr<std::unique_ptr<Encoding>> {
      ASSIGN_OR_RETURN(const auto compiled, CompiledOf(spec));
      if (compiled->program.formulas.empty()) return MakeArraysEncoding(spec, interface);
      return BadInput(
          "genome.encoding: \"arrays\" cannot fill in the brain's open formula; start from ",
          "preset = \"discover\", and name a built-in task there as in ",
          "task.external = { name = \"cues\", built_in = true }");
    });

}  // namespace

absl::StatusOr<std::unique_ptr<Encoding>> MakeArraysEncoding(const v1::Spec& spec,
                                                             const Interface& interface) {
  RETURN_IF_ERROR(CompiledOf(spec).status());
  return std::make_unique<ArraysEncoding>(spec.genome().arrays().step(), interface);
}

}  // namespace neuromod::brain_file
