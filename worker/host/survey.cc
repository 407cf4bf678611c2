#include "worker/host/survey.h"

#include <algorithm>
#include <cmath>

#include "common/network/scaling.h"
#include "common/numeric/random.h"
#include "common/rpc/lives.h"

namespace neuromod::external {
namespace {

constexpr size_t kMostNumbersSurveyed = 4'000'000;

class RandomAgents : public Agents {
 public:
  RandomAgents(const Shape& shape, int seats) : shape_(shape), streams_(seats, Random(0)) {}

  int seats() const override { return static_cast<int>(streams_.size()); }
  void Admit(int seat, const Network* /*network*/, uint32_t seed) override {
    streams_[seat] = Random(seed);
  }

  int64_t Respond(absl::Span<const Percept> percepts, float* actions) override {
    for (const Percept& percept : percepts) {
      Random& random = streams_[percept.seat];
      for (int i = 0; i < shape_.action_width(); ++i) {
        *actions++ = static_cast<float>(shape_.discrete ? random.Below(shape_.actions)
                                                        : random.Uniform(-1, 1));
      }
    }
    return 0;
  }

 private:
  const Shape shape_;
  std::vector<Random> streams_;
};

// Rows from all over one lifetime, however long it is. They are picked at random, since every N-th
// could fall in step with the task.
class Reservoir {
 public:
  Reservoir(size_t rows, uint64_t seed) : room_(std::max<size_t>(rows, 1)), random_(seed) {}

  void Add(absl::Span<const float> row) {
    seen_ = std::min(seen_, INT32_MAX - 1) + 1;
    const size_t place = static_cast<size_t>(seen_) <= room_ ? seen_ - 1 : random_.Below(seen_);
    if (place >= room_) return;
    numbers_.resize(std::max(numbers_.size(), (place + 1) * row.size()));
    std::ranges::copy(row, &numbers_[place * row.size()]);
  }

  const std::vector<float>& numbers() const { return numbers_; }

 private:
  size_t room_;
  Random random_;
  int seen_ = 0;
  std::vector<float> numbers_;
};

std::vector<double> SortedColumn(const std::vector<Reservoir>& lives, int column, int width) {
  std::vector<double> values;
  for (const Reservoir& life : lives) {
    for (size_t i = column; i < life.numbers().size(); i += width)
      values.push_back(life.numbers()[i]);
  }
  std::ranges::sort(values);
  return values;
}

void AddScale(double offset, double unit, v1::Scaling& scaling) {
  if (unit == 0) unit = offset == 0 ? 1 : std::abs(offset);
  scaling.add_offsets(static_cast<float>(offset));
  scaling.add_units(std::clamp(static_cast<float>(unit), kLeastUnit, kGreatestUnit));
}

void AddRewardScale(absl::Span<const double> sorted, v1::Scaling& scaling) {
  const size_t split = std::ranges::upper_bound(sorted, Mean(sorted)) - sorted.begin();
  if (split == 0 || split == sorted.size()) return AddScale(sorted[0], 0, scaling);
  const double low = Mean(sorted.first(split)), high = Mean(sorted.subspan(split));
  AddScale((high + low) / 2, (high - low) / 2, scaling);
}

void AddObservationScale(absl::Span<const double> sorted, v1::Scaling& scaling) {
  const size_t tail = sorted.size() * 2 / 5;
  const auto offset = static_cast<float>(Mean(sorted.subspan(tail, sorted.size() - 2 * tail)));
  double sizes = 0, squares = 0;
  for (const double value : sorted) {
    sizes += std::abs(value - offset);
    squares += (value - offset) * (value - offset);
  }
  AddScale(offset, sizes > 0 ? squares / sizes : 0, scaling);
}

}  // namespace

std::unique_ptr<Agents> MakeRandomAgents(const v1::Spec& spec, int seats) {
  return std::make_unique<RandomAgents>(Shape::Of(spec.task().external()), seats);
}

absl::StatusOr<Survey> SurveyIn(Environments& program, const v1::Spec& spec,
                                absl::Span<const Life> lives) {
  const int width = spec.task().external().observations();
  std::vector<Reservoir> rewards, observations;
  for (const Life& life : lives) {
    rewards.emplace_back(kMostNumbersSurveyed / lives.size(), life.seed);
    observations.emplace_back(kMostNumbersSurveyed / lives.size() / (1 + width), life.seed);
  }
  const auto watch = [&](const Moment& now) {
    if (now.actions > 0) rewards[now.life].Add({now.reward});
    if (width > 0) observations[now.life].Add(now.row.subspan(Shape::kFirstObservation));
  };
  ASSIGN_OR_RETURN(const Outcomes outcomes,
                   LiveIn(program, spec, lives, {.watch = watch, .agents = MakeRandomAgents}));
  Survey survey = {{}, *outcomes.actions};
  if (lives.empty()) return survey;
  AddRewardScale(SortedColumn(rewards, 0, 1), survey.scaling);
  for (int j = 0; j < width; ++j)
    AddObservationScale(SortedColumn(observations, j, width), survey.scaling);
  return survey;
}

}  // namespace neuromod::external
