#include "server/search/illumination.h"

#include <algorithm>

#include "server/search/genetic.h"

namespace neuromod {

Illumination::Illumination(const v1::Spec& spec, std::shared_ptr<const Encoding> encoding)
    : spec_(spec), encoding_(std::move(encoding)), archive_(spec.evolution()) {}

absl::Status Illumination::Check(const v1::Spec& spec, const Encoding& encoding) {
  constexpr int64_t kMostGenes = 50'000'000;
  const absl::StatusOr<const GeneSpace*> space = encoding.Space();
  const int64_t cells = BehaviourSpace(spec.evolution()).cells();
  if (!space.ok() || cells * (*space)->dimensions() <= kMostGenes) return absl::OkStatus();
  return BadInput("evolution.behaviour: ", cells, " cells of ", (*space)->dimensions(),
                  " genes are past the limit of ", kMostGenes, " genes in an archive");
}

std::shared_ptr<const Members> Illumination::Begin(int generation, const Origin& origin) {
  archive_.Clear();
  retests_.clear();
  generation_ = generation;
  return members_ = FirstGeneration(spec_, *encoding_, generation, origin);
}

std::shared_ptr<const Members> Illumination::Ask(int generation) {
  const int population = spec_.evolution().population();
  generation_ = generation;
  retests_ = archive_.Retests(MostRetests(population));
  Random random(StreamSeed(spec_.seed(), Stream::kSelection, generation));
  std::vector<Genome> genomes = Propose(population - static_cast<int>(retests_.size()), random);
  for (const Archive::Retest& retest : retests_) genomes.push_back(retest.genome);
  return members_ = std::make_shared<Members>(std::move(genomes));
}

void Illumination::Observe(absl::Span<const double> behaviours) {
  behaviours_.assign(behaviours.begin(), behaviours.end());
}

std::string Illumination::Tell(absl::Span<const double> fitness) {
  const int fresh = static_cast<int>(fitness.size() - retests_.size());
  archive_.Expect(fitness);
  Learn(fitness.first(fresh));
  for (int i = fresh; i < std::ssize(fitness); ++i)
    archive_.AddRetest(retests_[i - fresh], fitness[i], BehaviourOf(i));
  for (int i = 0; i < fresh; ++i)
    archive_.Add((*members_->given())[i], fitness[i], BehaviourOf(i), generation_);
  return archive_.empty() ? "no network had yet given every measure of evolution.behaviour" : "";
}

std::string Illumination::Save() const {
  v1::ArchiveState state;
  archive_.Save(state);
  SaveOwn(state);
  return state.SerializeAsString();
}

absl::StatusOr<std::shared_ptr<const Members>> Illumination::Load(Saved saved) {
  generation_ = saved.generation;
  const auto decodes = [&](const Genome& genome) { return encoding_->Decode(genome).ok(); };
  const bool sound = std::ranges::all_of(saved.genomes, decodes);
  members_ = std::make_shared<Members>(std::move(saved.genomes));
  if (v1::ArchiveState state; sound && state.ParseFromString(saved.state) &&
                              archive_.Load(state, *encoding_) && LoadOwn(state))
    return members_;
  return absl::DataLossError("the stored archive of its search is damaged");
}

std::vector<Search::Finalist> Illumination::Finalists(const Members& last,
                                                      absl::Span<const double> fitness,
                                                      int count) const {
  if (archive_.empty()) return Search::Finalists(last, fitness, count);
  std::vector<std::pair<int, v1::Elite>> elites = archive_.Elites();
  std::ranges::stable_sort(elites, std::greater(),
                           [](const auto& each) { return each.second.fitness(); });
  std::vector<Finalist> finalists(std::min<size_t>(count, elites.size()));
  for (size_t k = 0; k < finalists.size(); ++k)
    finalists[k] = {kCentrePosition, elites[k].second.genome()};
  return finalists;
}

Genome Illumination::Child(const Genome& parent, const Genome& mate, Random& random) const {
  const v1::EvolutionSpec& keys = spec_.evolution();
  return encoding_->Breed(parent, random.Chance(keys.crossover()) ? &mate : nullptr,
                          Breeder(encoding_, keys, 0, generation_).may_grow(), random);
}

Genome Illumination::ChildOfElites(Random& random) const {
  const auto any = [&]() -> const Genome& {
    return archive_.empty() ? (*members_->given())[random.Below(members_->size())]
                            : archive_.AnyElite(random);
  };
  const Genome& parent = any();
  const Genome& mate = any();
  return Child(parent, mate, random);
}

absl::Span<const double> Illumination::BehaviourOf(int position) const {
  const int size = archive_.space().size();
  return absl::MakeConstSpan(behaviours_).subspan(position * size, size);
}

}  // namespace neuromod
