#ifndef NEUROMOD_TESTS_SUPPORT_FUNCTIONS_H_
#define NEUROMOD_TESTS_SUPPORT_FUNCTIONS_H_

// The usual test functions, and a strategy that minimises them with no task or network between.

#include <cmath>
#include <cstring>
#include <functional>
#include <numbers>
#include <vector>

#include "common/encodings/encoding.h"
#include "server/search/search.h"
#include "tests/support/fixtures.h"

namespace neuromod::test {

using Function = std::function<double(const std::vector<double>&)>;

// Each has its minimum of 0 where every x is 1.
inline double Sphere(const std::vector<double>& x) {
  double sum = 0;
  for (const double each : x) sum += (each - 1) * (each - 1);
  return sum;
}

// Its axes are those of the cosine transform, and its condition number is a million.
inline double RotatedEllipsoid(const std::vector<double>& x) {
  const int n = static_cast<int>(x.size());
  double sum = 0;
  for (int i = 0; i < n; ++i) {
    double along = 0;
    for (int j = 0; j < n; ++j)
      along += (x[j] - 1) * std::cos(std::numbers::pi / n * (i + 0.5) * (j + 0.5));
    sum += std::pow(1e6, i / (n - 1.0)) * along * along * 2 / n;
  }
  return sum;
}

inline double Rosenbrock(const std::vector<double>& x) {
  double sum = 0;
  for (size_t i = 0; i + 1 < x.size(); ++i) {
    sum += 100 * std::pow(x[i + 1] - x[i] * x[i], 2) + std::pow(1 - x[i], 2);
  }
  return sum;
}

// A genome is its genes, as they lie in memory.
class BareGenes : public Encoding, GeneSpace {
 public:
  explicit BareGenes(int genes) : genes_(genes) {}

  static std::vector<double> Of(const Genome& genome) {
    std::vector<double> genes(genome.size() / sizeof(double));
    std::memcpy(genes.data(), genome.data(), genome.size());
    return genes;
  }

  Genome Create(Random& /*random*/) const override {
    return GenomeAt(std::vector<double>(genes_), {});
  }
  Genome Breed(const Genome& parent, const Genome* /*mate*/, bool /*may_grow*/,
               Random& /*random*/) const override {
    return parent;
  }
  absl::StatusOr<Network> Decode(const Genome& /*genome*/) const override { return Network(); }
  std::string Describe(const Genome& /*genome*/) const override { return ""; }
  absl::StatusOr<const GeneSpace*> Space() const override {
    return static_cast<const GeneSpace*>(this);
  }

 private:
  int dimensions() const override { return genes_; }
  Genome GenomeAt(absl::Span<const double> genes, const v1::Scaling& /*scaling*/) const override {
    return {reinterpret_cast<const char*>(genes.data()), genes.size() * sizeof(double)};
  }
  absl::StatusOr<Point> PointOf(const Genome& genome) const override { return Point{Of(genome)}; }

  const int genes_;
};

// A strategy with its default keys, and a population of 12, which is CMA-ES's usual one for 20
// genes.
inline std::unique_ptr<Search> StrategyOver(int genes, v1::EvolutionSpec::Selection kind,
                                            int seed) {
  v1::Spec spec;
  spec.set_seed(seed);
  spec.mutable_evolution()->set_selection(kind);
  spec.mutable_evolution()->set_population(12);
  return Must(MakeSearch(spec, std::make_shared<BareGenes>(genes)));
}

inline std::vector<double> FitnessOf(const Members& members, const Function& cost) {
  std::vector<double> fitness(members.size());
  for (int i = 0; i < members.size(); ++i) fitness[i] = -cost(BareGenes::Of(members.At(i)));
  return fitness;
}

// The evaluations until a generation has one below 1e-8, or `most` if none has.
inline int EvaluationsToSolve(Search& search, const Function& cost, int most) {
  int evaluations = 0;
  for (int generation = 0; evaluations < most; ++generation) {
    const auto members = generation == 0 ? search.Begin(0, {}) : search.Ask(generation);
    const std::vector<double> fitness = FitnessOf(*members, cost);
    evaluations += members->size();
    if (-std::ranges::max(fitness) < 1e-8) return evaluations;
    search.Tell(fitness);
  }
  return most;
}

}  // namespace neuromod::test

#endif  // NEUROMOD_TESTS_SUPPORT_FUNCTIONS_H_
