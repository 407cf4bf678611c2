#include "server/search/strategy.h"

#include <algorithm>
#include <cmath>

#include "common/text/words.h"

namespace neuromod {
namespace {

constexpr int kFewestSamples = 4;
constexpr int64_t kMostGenesInGeneration = 100'000'000;
// As multiples of the deviation at the start.
constexpr double kCollapsed = 1e-12, kExploded = 1e6, kWidestOnPlateau = 4;
constexpr double kWidening = 1.05;

}  // namespace

Strategy::Strategy(const v1::Spec& spec, std::shared_ptr<const Encoding> encoding, double deviation,
                   GeneSpace::Start start)
    : encoding_(std::move(encoding)),
      space_(**encoding_->Space()),
      seed_(spec.seed()),
      population_(spec.evolution().population()),
      deviation_(deviation),
      start_(std::move(start)) {}

absl::Status Strategy::Check(const v1::Spec& spec, const Encoding& encoding) {
  const v1::EvolutionSpec& keys = spec.evolution();
  const std::string name = Fold(v1::EvolutionSpec::Selection_Name(keys.selection()));
  const absl::StatusOr<const GeneSpace*> space = encoding.Space();
  if (!space.ok()) {
    return BadInput("evolution.selection: ", name, " needs a genome of fixed length (",
                    space.status().message(), "); use \"tournament\" or \"truncation\"");
  }
  if ((*space)->dimensions() == 0) {
    return BadInput("evolution.selection: ", name,
                    " has no gene to move; every parameter is pinned");
  }
  if (keys.population() < kFewestSamples) {
    return BadInput("evolution.population: ", name, " needs at least ", kFewestSamples);
  }
  if (int64_t{keys.population()} * (*space)->dimensions() > kMostGenesInGeneration) {
    return BadInput("evolution.population: times ", (*space)->dimensions(),
                    " genes, it is past the limit of ", kMostGenesInGeneration, " in a generation");
  }
  if (keys.has_seed_share()) {
    return BadInput("evolution.seed_share: ", name,
                    " draws all of generation 0 around the first seed");
  }
  return absl::OkStatus();
}

Strategy::State Strategy::StateAround(absl::Span<const double> mean,
                                      const v1::Scaling& scaling) const {
  State state;
  v1::Sampling& sampling = *state.mutable_sampling();
  sampling.mutable_mean()->Add(mean.begin(), mean.end());
  sampling.mutable_deviations()->Resize(genes(), deviation_);
  for (int i = 0; i < std::ssize(start_.widths); ++i)
    sampling.set_deviations(i, deviation_ * start_.widths[i]);
  *sampling.mutable_scaling() = scaling;
  Prepare(state);
  return state;
}

std::shared_ptr<const Members> Strategy::Begin(int generation, const Origin& origin) {
  const GeneSpace::Point start =
      origin.seeds.empty()
          ? GeneSpace::Point{start_.mean.empty() ? std::vector<double>(genes()) : start_.mean,
                             origin.scaling}
          : *space_.PointOf(origin.seeds[0]);
  state_ = StateAround(start.genes, start.scaling);
  return Ask(generation);
}

std::shared_ptr<const Members> Strategy::Ask(int generation) {
  generation_ = generation;
  drawn_from_ = std::make_shared<v1::Sampling>(state_.sampling());
  return std::make_shared<Members>(population_, Sampler(space_, *drawn_from_, seed_, generation),
                                   drawn_from_, encoding_);
}

std::string Strategy::Tell(absl::Span<const double> fitness) {
  if (std::ranges::count(fitness, fitness[0]) == std::ssize(fitness)) {
    if (Width() < kWidestOnPlateau * deviation_) Widen(kWidening, state_);
    return "";
  }
  state_.set_age(state_.age() + 1);
  const bool learned = Learn(Sampler(space_, *drawn_from_, seed_, generation_), fitness, state_);
  const double width = Width() / deviation_;
  if (learned && width >= kCollapsed && width <= kExploded &&
      Sampler::Check(space_, state_.sampling()).ok()) {
    return "";
  }
  state_ = StateAround(drawn_from_->mean(), drawn_from_->scaling());
  return absl::StrCat("the strategy restarted around its mean, since its distribution had ",
                      width > kExploded ? "grown without bound" : "collapsed");
}

absl::StatusOr<std::shared_ptr<const Members>> Strategy::Load(Saved saved) {
  const State like = StateAround(std::vector<double>(genes()), {});
  const auto sizes = [](const State& state) {
    return std::tuple(state.sampling().factor_size(), state.average_size(), state.step_path_size(),
                      state.covariance_path_size(), state.covariance_size());
  };
  if (!state_.ParseFromString(saved.state) || sizes(state_) != sizes(like) ||
      !Sampler::Check(space_, state_.sampling()).ok() || !encoding_->Decode(Centre()).ok()) {
    return absl::DataLossError("the stored state of its strategy is damaged");
  }
  return Ask(saved.generation);
}

bool Strategy::Rescale(const v1::Scaling& scaling) {
  v1::Scaling& own = *state_.mutable_sampling()->mutable_scaling();
  return std::exchange(own, scaling).SerializeAsString() != scaling.SerializeAsString();
}

std::vector<Search::Finalist> Strategy::Finalists(const Members& last,
                                                  absl::Span<const double> fitness,
                                                  int count) const {
  std::vector<Finalist> finalists = Search::Finalists(last, fitness, count - 1);
  finalists.insert(finalists.begin(), {kCentrePosition, Centre()});
  return finalists;
}

Genome Strategy::Centre() const {
  const v1::Sampling& sampling = state_.sampling();
  return space_.GenomeAt(state_.average().empty() ? sampling.mean() : state_.average(),
                         sampling.scaling());
}

void Strategy::Widen(double factor, State& state) const {
  for (double& each : *state.mutable_sampling()->mutable_deviations()) each *= factor;
}

double Strategy::Width() const {
  const v1::Sampling& sampling = state_.sampling();
  double widest = 0;
  for (int i = 0; i < sampling.deviations_size(); ++i) {
    double squares = sampling.factor().empty() ? 1 : 0;
    for (int j = 0; j <= i && !sampling.factor().empty(); ++j) {
      squares += sampling.factor(TriangleRow(i) + j) * sampling.factor(TriangleRow(i) + j);
    }
    widest = std::max(widest, sampling.deviations(i) * std::sqrt(squares));
  }
  return widest;
}

}  // namespace neuromod
