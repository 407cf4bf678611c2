#include "worker/host/units.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "common/network/scaling.h"
#include "common/rpc/lives.h"

namespace neuromod::external {
namespace {

constexpr int kFewestInCluster = 4;
constexpr double kFaint = 0.25;  // Values that are seen within this of each other look alike.
constexpr double kNear = 0.1;    // And those within this of 0 look like the offset.

float UsableUnit(double unit) {
  return static_cast<float>(std::clamp<double>(unit, kLeastUnit, kGreatestUnit));
}

// sum d^2 / sum |d|, for the departures d from `offset`. So a flag that is seldom on has the unit
// 1, and a smooth quantity is seen as about -1 to 1. It is 0 if there are none.
double TypicalDeparture(absl::Span<const double> values, double offset) {
  double sizes = 0, squares = 0;
  for (const double value : values) {
    sizes += std::abs(value - offset);
    squares += (value - offset) * (value - offset);
  }
  return sizes > 0 ? squares / sizes : 0;
}

// What never varied is seen as 0, in units of its own size or else of 1.
void AddScale(double offset, double unit, v1::Scaling& scaling) {
  if (unit == 0) {
    scaling.add_unvaried(scaling.units_size());
    unit = offset == 0 ? 1 : std::abs(offset);
  }
  scaling.add_offsets(static_cast<float>(offset));
  scaling.add_remainders(offset - static_cast<float>(offset));
  scaling.add_units(UsableUnit(unit));
}

// An input's values on one side of its offset, as their distances from it.
class Side {
 public:
  Side(absl::Span<const double> values, int input, double sign, v1::Scaling& scaling)
      : input_(input), sign_(sign), offset_(OffsetOf(scaling, input)), scaling_(scaling) {
    for (const double value : values) {
      if (Distance(value) > 0) distances_.push_back(Distance(value));
    }
    std::ranges::sort(distances_);
  }

  // For a unit that was measured on these values: they may all lie close together, far out.
  void SpreadIfFaint() {
    if (std::ssize(distances_) >= kFewestInCluster &&
        distances_.back() - distances_[0] < kFaint * scaling_.units(input_)) {
      AddRamp(distances_[0], distances_.back(), 2);
    }
  }

  // Covers the values past the input's limit that no ramp has yet.
  void CoverFlats() {
    std::vector<std::pair<double, double>> ramps = {{INFINITY, INFINITY}};
    for (const v1::Ramp& ramp : scaling_.ramps()) {
      if (ramp.input() == input_ && sign_ * ramp.rise() > 0)
        ramps.emplace_back(Distance(ramp.from()), Distance(ramp.to()));
    }
    std::ranges::sort(ramps);
    double start = static_cast<double>(kInputLimit) * scaling_.units(input_);
    for (const auto& [from, to] : ramps) {
      CoverFlat(start, from);
      start = std::max(start, to);
    }
  }

 private:
  double Distance(double value) const { return sign_ * (value - offset_); }

  // Values that lie apart from `start` get a steep ramp of their own. A tail that runs on past it
  // gets a gentle one, twice as long as it needs, since skill tends to lengthen it.
  void CoverFlat(double start, double end) {
    const auto first = std::ranges::upper_bound(distances_, start);
    const auto last = std::ranges::lower_bound(distances_, end);
    if (last - first < kFewestInCluster) return;
    if (*first > 1.25 * start) return AddRamp(*first, last[-1], 2);
    AddRamp(start, std::min(2 * last[-1], end), 1);
  }

  void AddRamp(double from, double to, double rise) {
    v1::Ramp ramp;
    ramp.set_input(input_);
    ramp.set_from(offset_ + sign_ * from);
    ramp.set_to(offset_ + sign_ * to);
    ramp.set_rise(sign_ * rise);
    if (ramp.from() != ramp.to() &&
        std::ranges::count(scaling_.ramps(), input_, &v1::Ramp::input) < kMostSurveyedRamps) {
      *scaling_.add_ramps() = ramp;
    }
  }

  const int input_;
  const double sign_, offset_;
  v1::Scaling& scaling_;
  std::vector<double> distances_;
};

}  // namespace

void AddRewardScale(absl::Span<const double> sorted, v1::Scaling& scaling) {
  const size_t split = std::ranges::upper_bound(sorted, Mean(sorted)) - sorted.begin();
  if (split == 0 || split == sorted.size()) return AddScale(sorted[0], 0, scaling);
  const double low = Mean(sorted.first(split)), high = Mean(sorted.subspan(split));
  AddScale((high + low) / 2, (high - low) / 2, scaling);
}

void AddObservationScale(absl::Span<const double> sorted, v1::Scaling& scaling) {
  const size_t tail = sorted.size() * 2 / 5;
  const absl::Span<const double> middle = sorted.subspan(tail, sorted.size() - 2 * tail);
  // The mean of equal numbers may be rounded to another.
  const double offset = middle.front() == middle.back() ? middle.front() : Mean(middle);
  AddScale(offset, TypicalDeparture(sorted, offset), scaling);
}

void SetOutliersAside(absl::Span<const double> sorted, int input, v1::Scaling& scaling) {
  const double offset = OffsetOf(scaling, input), first_unit = scaling.units(input);
  std::vector<double> departures;
  for (const double value : sorted) {
    if (value != offset) departures.push_back(std::abs(value - offset));
  }
  std::ranges::sort(departures);
  for (absl::Span<const double> kept = departures; scaling.units(input) > kLeastUnit;) {
    const size_t near = std::ranges::lower_bound(kept, kNear * scaling.units(input)) - kept.begin();
    const size_t far = kept.size() - near;
    if (near < kFewestInCluster || far == 0) break;
    const bool apart = kept[near] > kInputLimit * kept[near - 1];
    if (apart ? 4 * near < far : near < 3 * far) break;
    kept = kept.first(near);
    scaling.set_units(input, UsableUnit(TypicalDeparture(kept, 0)));
  }
  if (scaling.units(input) < first_unit) ExtendScale(sorted, input, scaling);
}

void DropCovered(int input, const v1::Scaling& scaling, std::vector<double>& values) {
  if (std::ranges::count(scaling.unvaried(), input) > 0) return;
  const double offset = OffsetOf(scaling, input),
               reach = static_cast<double>(kInputLimit) * scaling.units(input);
  std::erase_if(values, [&](double value) { return std::abs(value - offset) <= reach; });
}

void ExtendScale(absl::Span<const double> sorted, int input, v1::Scaling& scaling) {
  auto& unvaried = *scaling.mutable_unvaried();
  const auto guessed = std::ranges::find(unvaried, input);
  const double unit = TypicalDeparture(sorted, OffsetOf(scaling, input));
  const bool measured = guessed != unvaried.end() && unit > 0;
  if (measured) {
    unvaried.erase(guessed);
    scaling.set_units(input, UsableUnit(unit));
  }
  for (const double sign : {1, -1}) {
    Side side(sorted, input, sign, scaling);
    if (measured) side.SpreadIfFaint();
    side.CoverFlats();
  }
}

}  // namespace neuromod::external
