#include "worker/host/survey.h"

#include <algorithm>

#include "common/numeric/random.h"
#include "common/traits/brain.h"
#include "worker/host/units.h"

namespace neuromod::external {
namespace {

constexpr size_t kMostNumbersSurveyed = 4'000'000;

class RandomAgents : public Agents {
 public:
  RandomAgents(Shape shape, int seats, bool lockstep)
      : shape_(std::move(shape)), lockstep_(lockstep), streams_(seats, Random(0)) {}

  int seats() const override { return static_cast<int>(streams_.size()); }
  void Admit(int seat, const Network* /*network*/, uint32_t seed) override {
    streams_[seat] = Random(lockstep_ ? 0 : seed);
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
  const bool lockstep_;
  std::vector<Random> streams_;
};

// Rows from all over one lifetime, however long it is. They are picked at random, since every N-th
// could fall in step with the task.
class Reservoir {
 public:
  Reservoir(size_t rows, uint64_t seed) : room_(std::max<size_t>(rows, 1)), random_(seed) {}

  void Add(absl::Span<const double> row) {
    seen_ = std::min(seen_, INT32_MAX - 1) + 1;
    const size_t place = static_cast<size_t>(seen_) <= room_ ? seen_ - 1 : random_.Below(seen_);
    if (place >= room_) return;
    numbers_.resize(std::max(numbers_.size(), (place + 1) * row.size()));
    std::ranges::copy(row, &numbers_[place * row.size()]);
  }

  const std::vector<double>& numbers() const { return numbers_; }

 private:
  size_t room_;
  Random random_;
  int seen_ = 0;
  std::vector<double> numbers_;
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

}  // namespace

std::unique_ptr<Agents> MakeRandomAgents(const v1::Spec& spec, int seats) {
  return std::make_unique<RandomAgents>(Shape::Of(spec.task().external()), seats, false);
}

std::unique_ptr<Agents> MakeLockstepAgents(const v1::Spec& spec, int seats) {
  return std::make_unique<RandomAgents>(Shape::Of(spec.task().external()), seats, true);
}

absl::StatusOr<Survey> SurveyIn(Environments& program, const v1::Spec& spec,
                                absl::Span<const Life> lives, const v1::Scaling& known) {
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
  const bool skilled = lives.front().network != nullptr;
  ASSIGN_OR_RETURN(const Outcomes outcomes,
                   LiveIn(program, spec, lives,
                          {.watch = watch, .agents = skilled ? MakeAgents : MakeRandomAgents}));
  Survey survey = {known, *outcomes.actions};
  for (int input = 0; input <= width; ++input) {
    const std::vector<double> values =
        input == 0 ? SortedColumn(rewards, 0, 1) : SortedColumn(observations, input - 1, width);
    if (skilled) {
      ExtendScale(values, input, survey.scaling);
    } else {
      (input == 0 ? AddRewardScale : AddObservationScale)(values, survey.scaling);
      if (input > 0 && BrainOf(spec).SurveyEvery(spec) > 0)  // Only then has it ramps.
        SetOutliersAside(values, input, survey.scaling);
    }
  }
  return survey;
}

}  // namespace neuromod::external
