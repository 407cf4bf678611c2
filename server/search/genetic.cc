#include "server/search/genetic.h"

#include <algorithm>
#include <cmath>

#include "common/encodings/encoding.h"

namespace neuromod {
namespace {

class Genetic : public Search {
 public:
  Genetic(const v1::Spec& spec, std::shared_ptr<const Encoding> encoding, ParentChoice choose)
      : keys_(spec.evolution()),
        seed_(spec.seed()),
        encoding_(std::move(encoding)),
        choose_(choose) {}

  // The seeds, then their mutants in turn, then random genomes.
  std::shared_ptr<const Members> Begin(int generation, const Origin& origin) override {
    const absl::Span<const Genome> seeds = origin.seeds;
    const double share = keys_.has_seed_share() ? keys_.seed_share() : 1;
    const double seeded = std::max(1.0, std::round(share * keys_.population()));
    const bool may_grow = BreederFor(generation).may_grow();
    std::vector<Genome> genomes(keys_.population());
    for (int i = 0; i < keys_.population(); ++i) {
      Random random(StreamSeed(seed_, Stream::kCreation, generation, i));
      if (seeds.empty() || i >= seeded) {
        genomes[i] = WithScaling(encoding_->Create(random), origin);
      } else if (i < std::ssize(seeds)) {
        genomes[i] = seeds[i];
      } else {
        genomes[i] = encoding_->Breed(seeds[i % seeds.size()], nullptr, may_grow, random);
      }
    }
    return members_ = std::make_shared<Members>(std::move(genomes));
  }

  std::shared_ptr<const Members> Ask(int generation) override {
    Random random(StreamSeed(seed_, Stream::kSelection, generation));
    return members_ = std::make_shared<Members>(members_, choose_(keys_, fitness_, random),
                                                BreederFor(generation));
  }

  std::string Tell(absl::Span<const double> fitness) override {
    fitness_.assign(fitness.begin(), fitness.end());
    return "";
  }

  absl::StatusOr<std::shared_ptr<const Members>> Load(Saved saved) override {
    for (const Genome& genome : saved.genomes) {
      RETURN_IF_ERROR(InContext("a stored genome is damaged", encoding_->Decode(genome).status()));
    }
    return members_ = std::make_shared<Members>(std::move(saved.genomes));
  }

  bool Rescale(const v1::Scaling& scaling) override {
    const GeneSpace& space = **encoding_->Space();
    if (space.PointOf(members_->At(Rank(fitness_)[0]))->scaling.SerializeAsString() ==
        scaling.SerializeAsString()) {
      return false;
    }
    std::vector<Genome> genomes(members_->size());
    for (int i = 0; i < members_->size(); ++i)
      genomes[i] = space.GenomeAt(space.PointOf(members_->At(i))->genes, scaling);
    members_ = std::make_shared<Members>(std::move(genomes));
    return true;
  }

 private:
  Breeder BreederFor(int generation) const { return {encoding_, keys_, seed_, generation}; }

  // A random genome takes the survey's scaling, or else the best seed's.
  Genome WithScaling(Genome genome, const Origin& origin) const {
    const absl::StatusOr<const GeneSpace*> space = encoding_->Space();
    if (!space.ok()) return genome;
    v1::Scaling scaling = origin.scaling;
    if (!origin.seeds.empty()) {
      scaling = (*space)->PointOf(origin.seeds[0]).value_or(GeneSpace::Point()).scaling;
    }
    if (scaling.units().empty()) return genome;
    return (*space)->GenomeAt((*space)->PointOf(genome)->genes, scaling);
  }

  const v1::EvolutionSpec keys_;
  const uint64_t seed_;
  const std::shared_ptr<const Encoding> encoding_;
  const ParentChoice choose_;
  std::shared_ptr<const Members> members_;
  std::vector<double> fitness_;
};

}  // namespace

SearchFactory GeneticSearch(ParentChoice choose) {
  return [choose](const v1::Spec& spec, std::shared_ptr<const Encoding> encoding) {
    return std::make_unique<Genetic>(spec, std::move(encoding), choose);
  };
}

}  // namespace neuromod
