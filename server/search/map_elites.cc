// MAP-Elites (Mouret and Clune 2015): children of random elites. For a genome of fixed length, most
// of a generation comes from the emitters of CMA-MAE (Fontaine and Nikolaidis 2023). Each is a
// CMA-ES that ranks its samples by how far they pass the thresholds of their cells.

#include <algorithm>

#include "server/search/illumination.h"

namespace neuromod {
namespace {

class MapElites final : public Illumination {
 public:
  static absl::StatusOr<std::unique_ptr<Search>> Make(const v1::Spec& spec,
                                                      std::shared_ptr<const Encoding> encoding) {
    RETURN_IF_ERROR(Check(spec, *encoding));
    return std::make_unique<MapElites>(spec, std::move(encoding));
  }

  MapElites(const v1::Spec& spec, std::shared_ptr<const Encoding> encoding)
      : Illumination(spec, std::move(encoding)) {
    const v1::EvolutionSpec& keys = spec.evolution();
    batch_ =
        std::min(keys.map_elites().batch(), keys.population() - MostRetests(keys.population()));
    v1::Spec own;
    own.mutable_evolution()->set_selection(v1::EvolutionSpec::CMA);
    own.mutable_evolution()->set_population(batch_);
    own.mutable_evolution()->mutable_cma()->set_deviation(keys.map_elites().deviation());
    for (int k = 0; k < keys.population() / batch_; ++k) {
      own.set_seed(static_cast<int64_t>(StreamSeed(spec.seed(), Stream::kCreation, 0, k, 1) >> 1));
      absl::StatusOr<std::unique_ptr<Search>> emitter = MakeSearch(own, this->encoding());
      if (emitter.ok()) emitters_.push_back({*std::move(emitter)});  // Unless no strategy fits.
    }
  }

  std::shared_ptr<const Members> Begin(int generation, const Origin& origin) override {
    for (Emitter& emitter : emitters_) emitter.going = false;
    active_ = 0;
    return Illumination::Begin(generation, origin);
  }

 private:
  struct Emitter {
    std::unique_ptr<Search> strategy;
    bool going = false;  // If not, it starts from a random elite.
  };

  std::vector<Genome> Propose(int count, Random& random) override {
    std::vector<Genome> genomes;
    active_ = archive().empty() ? 0 : std::min<int>(emitters_.size(), count / batch_);
    for (Emitter& emitter : absl::MakeSpan(emitters_).first(active_)) {
      const std::shared_ptr<const Members> samples =
          std::exchange(emitter.going, true)
              ? emitter.strategy->Ask(generation())
              : emitter.strategy->Begin(generation(), {{&archive().AnyElite(random), 1}});
      for (int i = 0; i < batch_; ++i) genomes.push_back(samples->At(i));
    }
    while (std::ssize(genomes) < count) genomes.push_back(ChildOfElites(random));
    return genomes;
  }

  void Learn(absl::Span<const double> fitness) override {
    for (int k = 0; k < active_; ++k) {
      std::vector<double> gains(batch_);
      for (int i = 0; i < batch_; ++i)
        gains[i] = archive().Improvement(fitness[k * batch_ + i], BehaviourOf(k * batch_ + i));
      const auto [least, most] = std::ranges::minmax(gains);
      // Genes have single precision, so one that has converged sees no more than rounding.
      const bool converged = most - least <= 1e-7 * std::abs(fitness[k * batch_]);
      emitters_[k].going = emitters_[k].strategy->Tell(gains).empty() && !converged;
    }
  }

  void SaveOwn(v1::ArchiveState& state) const override {
    for (const Emitter& emitter : emitters_)
      std::ignore =
          state.add_emitters()->ParseFromString(emitter.going ? emitter.strategy->Save() : "");
  }

  bool LoadOwn(const v1::ArchiveState& state) override {
    if (state.emitters_size() != std::ssize(emitters_)) return false;
    for (int k = 0; k < state.emitters_size(); ++k) {
      Emitter& emitter = emitters_[k];
      emitter.going = state.emitters(k).has_sampling();
      if (emitter.going &&
          !emitter.strategy->Load({generation(), state.emitters(k).SerializeAsString(), {}}).ok())
        return false;
    }
    return true;
  }

  int batch_ = 0, active_ = 0;
  std::vector<Emitter> emitters_;
};

const bool kMapElitesRegistered = RegisterSearch(v1::EvolutionSpec::MAP_ELITES, MapElites::Make);

}  // namespace
}  // namespace neuromod
