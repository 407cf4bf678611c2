#include "server/search/genetic.h"

#include <algorithm>
#include <cmath>

#include "common/encodings/encoding.h"
#include "server/search/parsimony.h"

namespace neuromod {
namespace {

class Genetic : public Search {
 public:
  Genetic(const v1::Spec& spec, std::shared_ptr<const Encoding> encoding, ParentChoice choose)
      : spec_(spec), encoding_(std::move(encoding)), choose_(choose) {}

  std::shared_ptr<const Members> Begin(int generation, const Origin& origin) override {
    return members_ = FirstGeneration(spec_, *encoding_, generation, origin);
  }

  std::shared_ptr<const Members> Ask(int generation) override {
    Random random(StreamSeed(spec_.seed(), Stream::kSelection, generation));
    return members_ = std::make_shared<Members>(
               members_, choose_(spec_.evolution(), fitness_, random),
               Breeder(encoding_, spec_.evolution(), spec_.seed(), generation));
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
    if (encoding_->ScalingOf(members_->At(Rank(fitness_)[0])).SerializeAsString() ==
        scaling.SerializeAsString()) {
      return false;
    }
    std::vector<Genome> genomes(members_->size());
    for (int i = 0; i < members_->size(); ++i)
      genomes[i] = encoding_->Rescaled(members_->At(i), scaling);
    members_ = std::make_shared<Members>(std::move(genomes));
    return true;
  }

 private:
  const v1::Spec spec_;
  const std::shared_ptr<const Encoding> encoding_;
  const ParentChoice choose_;
  std::shared_ptr<const Members> members_;
  std::vector<double> fitness_;
};

// A random genome takes the survey's scaling, or else the best seed's.
Genome WithScaling(Genome genome, const Encoding& encoding, const Search::Origin& origin) {
  v1::Scaling scaling = origin.scaling;
  if (!origin.seeds.empty()) scaling = encoding.ScalingOf(origin.seeds[0]);
  return scaling.units().empty() ? std::move(genome) : encoding.Rescaled(genome, scaling);
}

}  // namespace

std::shared_ptr<const Members> FirstGeneration(const v1::Spec& spec, const Encoding& encoding,
                                               int generation, const Search::Origin& origin) {
  const v1::EvolutionSpec& keys = spec.evolution();
  const absl::Span<const Genome> seeds = origin.seeds;
  const double share = keys.has_seed_share() ? keys.seed_share() : 1;
  const double seeded = std::max(1.0, std::round(share * keys.population()));
  const bool may_grow = Breeder(nullptr, keys, 0, generation).may_grow();
  std::vector<Genome> genomes(keys.population());
  for (int i = 0; i < keys.population(); ++i) {
    Random random(StreamSeed(spec.seed(), Stream::kCreation, generation, i));
    if (seeds.empty() || i >= seeded) {
      genomes[i] = WithScaling(encoding.Create(random), encoding, origin);
    } else if (i < std::ssize(seeds)) {
      genomes[i] = seeds[i];
    } else {
      genomes[i] = encoding.Breed(seeds[i % seeds.size()], nullptr, may_grow, random);
    }
  }
  return std::make_shared<Members>(std::move(genomes));
}

SearchFactory GeneticSearch(ParentChoice choose) {
  return [choose](const v1::Spec& spec, const std::shared_ptr<const Encoding>& encoding) {
    return WithParsimony(spec, encoding, std::make_unique<Genetic>(spec, encoding, choose));
  };
}

}  // namespace neuromod
