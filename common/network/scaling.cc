#include "common/network/scaling.h"

#include <algorithm>
#include <cmath>
#include <vector>

namespace neuromod {

v1::Scaling PlainScaling(int inputs) {
  v1::Scaling scaling;
  scaling.mutable_offsets()->Resize(inputs, 0);
  scaling.mutable_units()->Resize(inputs, 1);
  return scaling;
}

bool IsUsableScaling(const v1::Scaling& scaling, int inputs) {
  const auto usable = [](double value) { return std::abs(value) <= 10 * kGreatestUnit; };
  const auto usable_unit = [](float unit) { return unit >= kLeastUnit && unit <= kGreatestUnit; };
  if (scaling.offsets_size() != inputs || scaling.units_size() != inputs ||
      (!scaling.remainders().empty() && scaling.remainders_size() != inputs)) {
    return false;
  }
  std::vector<int> ramps(inputs);
  for (const v1::Ramp& ramp : scaling.ramps()) {
    if (ramp.input() < 0 || ramp.input() >= inputs ||
        ++ramps[ramp.input()] > 2 * kMostSurveyedRamps || !usable(ramp.from()) ||
        !usable(ramp.to()) || ramp.from() == ramp.to() || !(std::abs(ramp.rise()) <= kMostRise)) {
      return false;
    }
  }
  return std::ranges::all_of(scaling.offsets(), usable) &&
         std::ranges::all_of(scaling.remainders(), usable) &&
         std::ranges::all_of(scaling.units(), usable_unit);
}

double OffsetOf(const v1::Scaling& scaling, int input) {
  return scaling.offsets(input) + (scaling.remainders().empty() ? 0 : scaling.remainders(input));
}

}  // namespace neuromod
