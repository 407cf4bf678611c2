// Novelty search (Lehman and Stanley 2011). A network's novelty is its mean distance to the nearest
// behaviours of its own generation and of those that are remembered, with each measure's range
// as 1. Novelty, and not fitness, wins the spatial tournament. The archive only records what is
// found.

#include <algorithm>
#include <cmath>
#include <numeric>

#include "server/search/genetic.h"
#include "server/search/illumination.h"

namespace neuromod {
namespace {

// Each generation adds a few at random, and the oldest are forgotten. Of a large generation, only
// some are compared with.
constexpr int kRememberedEach = 4, kMostRemembered = 2000, kMostPeers = 1000;

class Novelty final : public Illumination {
 public:
  static absl::StatusOr<std::unique_ptr<Search>> Make(const v1::Spec& spec,
                                                      std::shared_ptr<const Encoding> encoding) {
    RETURN_IF_ERROR(Check(spec, *encoding));
    return std::make_unique<Novelty>(spec, std::move(encoding));
  }

  Novelty(const v1::Spec& spec, std::shared_ptr<const Encoding> encoding)
      : Illumination(spec, std::move(encoding)), size_(archive().space().size()) {}

  std::shared_ptr<const Members> Begin(int generation, const Origin& origin) override {
    seen_.clear();
    return Illumination::Begin(generation, origin);
  }

 private:
  std::vector<Genome> Propose(int count, Random& random) override {
    const std::vector<Genome>& before = *members().given();
    std::vector<Genome> genomes(count);
    for (int64_t i = 0; i < count; ++i) {
      const Genome& mate = before[parents_[random.Below(static_cast<int>(parents_.size()))]];
      genomes[i] = Child(before[parents_[i * std::ssize(parents_) / count]], mate, random);
    }
    return genomes;
  }

  void Learn(absl::Span<const double> fitness) override {
    const int count = static_cast<int>(fitness.size());
    Random random(StreamSeed(spec().seed(), Stream::kSelection, generation(), 1));
    std::vector<std::vector<double>> points(count);
    std::vector<double> others = seen_, novelty(count, -1);
    for (int i = 0; i < count; ++i) {
      points[i] = PointOf(BehaviourOf(i));
      if (i % (count / kMostPeers + 1) == 0)
        others.insert(others.end(), points[i].begin(), points[i].end());
    }
    for (int i = 0; i < count; ++i) {
      if (!points[i].empty()) novelty[i] = NoveltyOf(points[i], others);
    }
    for (int k = 0; k < kRememberedEach; ++k) {
      const std::vector<double>& point = points[random.Below(count)];
      seen_.insert(seen_.end(), point.begin(), point.end());
    }
    if (const int64_t excess = std::ssize(seen_) - int64_t{kMostRemembered} * size_; excess > 0)
      seen_.erase(seen_.begin(), seen_.begin() + excess);
    v1::EvolutionSpec keys;
    keys.mutable_tournament()->set_segment(spec().evolution().novelty().segment());
    parents_.clear();
    for (const Parentage& child : Tournament(keys, novelty, random))
      parents_.push_back(child.parent);
  }

  // Empty if a measure is NaN.
  std::vector<double> PointOf(absl::Span<const double> behaviour) const {
    std::vector<double> point;
    for (const v1::Behaviour& range : archive().space().ranges()) {
      const double value = behaviour[point.size()];
      if (std::isnan(value)) return {};
      point.push_back(std::clamp((value - range.min()) / (range.max() - range.min()), 0.0, 1.0));
    }
    return point;
  }

  // The nearest of `others` is mostly itself, so one more is taken.
  double NoveltyOf(const std::vector<double>& point, const std::vector<double>& others) const {
    std::vector<double> squares(others.size() / size_);
    for (size_t k = 0; k < squares.size(); ++k) {
      for (int j = 0; j < size_; ++j)
        squares[k] += (others[k * size_ + j] - point[j]) * (others[k * size_ + j] - point[j]);
    }
    const auto end =
        squares.begin() +
        std::min<int64_t>(std::ssize(squares), spec().evolution().novelty().neighbours() + 1);
    std::ranges::partial_sort(squares, end);
    return std::accumulate(squares.begin(), end, 0.0,
                           [](double sum, double square) { return sum + std::sqrt(square); });
  }

  void SaveOwn(v1::ArchiveState& state) const override {
    state.mutable_seen()->Add(seen_.begin(), seen_.end());
    state.mutable_parents()->Add(parents_.begin(), parents_.end());
  }

  bool LoadOwn(const v1::ArchiveState& state) override {
    seen_.assign(state.seen().begin(), state.seen().end());
    parents_.assign(state.parents().begin(), state.parents().end());
    return !parents_.empty() && std::ranges::all_of(parents_, [&](int parent) {
      return parent >= 0 && parent < members().size();
    });
  }

  const int size_;
  std::vector<double> seen_;
  std::vector<int> parents_;
};

const bool kNoveltyRegistered = RegisterSearch(v1::EvolutionSpec::NOVELTY, Novelty::Make);

}  // namespace
}  // namespace neuromod
