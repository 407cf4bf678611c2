// Separable natural evolution strategies (Schaul, Glasmachers and Schmidhuber 2011), with mirrored
// samples. With u the utility of a sample's rank, each gene moves by
//
//   mean      += rate * deviation * sum of u z
//   deviation *= exp(deviation_rate * (3 + ln n) / (10 sqrt n) * sum of u (z^2 - 1))
//
// Large steps find a solution soon, and then only shake it. So past settle_from both rates are
// divided by sqrt(age / settle_from). A start with a lower rate keeps that until this is lower.

#include <algorithm>
#include <cmath>
#include <numeric>

#include "common/numeric/exact.h"
#include "server/search/race.h"
#include "server/search/strategy.h"

namespace neuromod {
namespace {

// By position. They fall with the logarithm of the rank and add up to 0. Ties share theirs.
std::vector<double> Utilities(absl::Span<const double> fitness) {
  const int size = static_cast<int>(fitness.size());
  std::vector<double> by_rank(size), utilities(size);
  for (int k = 0; k < size; ++k) by_rank[k] = std::max(0.0, exact::Log((size / 2.0 + 1) / (k + 1)));
  const double total = std::accumulate(by_rank.begin(), by_rank.end(), 0.0);
  const std::vector<int> ranked = Rank(fitness);
  for (int first = 0, end = 0; first < size; first = end) {
    double sum = 0;
    while (end < size && fitness[ranked[end]] == fitness[ranked[first]]) sum += by_rank[end++];
    for (int k = first; k < end; ++k)
      utilities[ranked[k]] = sum / total / (end - first) - 1.0 / size;
  }
  return utilities;
}

class Nes : public Strategy {
 public:
  Nes(const v1::Spec& spec, std::shared_ptr<const Encoding> encoding,
      const GeneSpace::Start& start = {})
      : Strategy(spec, std::move(encoding), spec.evolution().nes().deviation(), start),
        keys_(spec.evolution().nes()),
        rate_(keys_.rate() * start.rate) {}

 private:
  void Prepare(State& state) const override {
    state.mutable_sampling()->set_mirrored(true);
    *state.mutable_average() = state.sampling().mean();
  }

  bool Learn(const Sampler& drawn, absl::Span<const double> fitness, State& state) const override {
    const int n = genes();
    const std::vector<double> utilities = Utilities(fitness);
    std::vector<double> shift(n), stretch(n);
    for (int k = 0; k < population(); k += 2) {
      const double own = utilities[k], mirror = k + 1 < population() ? utilities[k + 1] : 0;
      const std::vector<double> z = drawn.Noise(k);
      for (int i = 0; i < n; ++i) {
        shift[i] += (own - mirror) * z[i];
        stretch[i] += (own + mirror) * (z[i] * z[i] - 1);
      }
    }
    const double ripeness =
        keys_.has_settle_from() ? std::max(1.0, 1.0 * state.age() / keys_.settle_from()) : 1;
    const double rate = std::min(rate_, keys_.rate() / std::sqrt(ripeness));
    const double stretch_rate =
        keys_.deviation_rate() / std::sqrt(ripeness) * (3 + exact::Log(n)) / (10 * std::sqrt(n));
    const double pull = 1.0 / std::min<double>(state.age(), keys_.average_over() * ripeness);
    auto& mean = *state.mutable_sampling()->mutable_mean();
    auto& deviations = *state.mutable_sampling()->mutable_deviations();
    auto& average = *state.mutable_average();
    for (int i = 0; i < n; ++i) {
      mean[i] += rate * deviations[i] * shift[i];
      deviations[i] *= exact::Exp(stretch_rate * stretch[i]);
      average[i] += pull * (mean[i] - average[i]);
    }
    return true;
  }

  const v1::NesSelection keys_;
  const double rate_;
};

absl::StatusOr<std::unique_ptr<Search>> MakeNes(const v1::Spec& spec,
                                                const std::shared_ptr<const Encoding>& encoding) {
  RETURN_IF_ERROR(Strategy::Check(spec, *encoding));
  const std::vector<GeneSpace::Start> starts = (*encoding->Space())->Starts();
  if (!spec.evolution().nes().has_race_from()) return std::make_unique<Nes>(spec, encoding);
  if (starts.size() == 1 || spec.evolution().has_seed_genomes())
    return std::make_unique<Nes>(spec, encoding, starts[0]);
  std::vector<Runner> runners(starts.size());
  for (size_t k = 0; k < starts.size(); ++k)
    runners[k] = {starts[k].name, std::make_unique<Nes>(spec, encoding, starts[k])};
  return MakeRace(spec.evolution().nes().race_from(), std::move(runners));
}

const bool kNesRegistered = RegisterSearch(v1::EvolutionSpec::NES, MakeNes);

}  // namespace
}  // namespace neuromod
