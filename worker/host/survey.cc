#include "worker/host/survey.h"

#include <algorithm>

#include "common/numeric/random.h"
#include "common/traits/brain.h"
#include "worker/host/units.h"

namespace neuromod::external {
namespace {

constexpr size_t kMostNumbersSurveyed = 4'000'000;

// Rows from all over one lifetime, however long it is. They are picked at random, since every N-th
// could fall in step with the task.
class Reservoir {
 public:
  Reservoir(size_t rows, uint64_t seed) : room_(std::max<size_t>(rows, 1)), random_(seed) {}

  void Add(std::span<const double> row) {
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

std::vector<double> Column(const std::vector<Reservoir>& lives, int column, int width) {
  std::vector<double> values;
  for (const Reservoir& life : lives) {
    for (size_t i = column; i < life.numbers().size(); i += width)
      values.push_back(life.numbers()[i]);
  }
  return values;
}

}  // namespace

absl::StatusOr<Survey> SurveyIn(Environments& program, const v1::Spec& spec,
                                absl::Span<const Life> lives, const v1::Scaling& known) {
  const int width = spec.task().external().observations();
  std::vector<Reservoir> rewards, observations;
  for (const Life& life : lives) {
    rewards.emplace_back(kMostNumbersSurveyed / lives.size(), life.seed);
    observations.emplace_back(kMostNumbersSurveyed / lives.size() / (1 + width), life.seed);
  }
  const auto watch = [&](const Moment& now) {
    if (now.actions > 0) rewards[now.life].Add({&now.reward, 1});
    if (width > 0) observations[now.life].Add(now.row.subspan(Moment::kFirstObservation));
  };
  const bool skilled = lives.front().network != nullptr;
  ASSIGN_OR_RETURN(const Outcomes outcomes, LiveIn(program, spec, lives,
                                                   {.watch = watch,
                                                    .player = skilled ? engine::Player::kNetwork
                                                                      : engine::Player::kRandom}));
  Survey survey = {known, *outcomes.actions};
  for (int input = 0; input <= width; ++input) {
    std::vector<double> values =
        input == 0 ? Column(rewards, 0, 1) : Column(observations, input - 1, width);
    if (skilled) DropCovered(input, survey.scaling, values);
    std::ranges::sort(values);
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
