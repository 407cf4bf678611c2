#include "common/models/brains/c/senses.h"

#include "common/network/scaling.h"

namespace neuromod {

ScalingTables::ScalingTables(const v1::Scaling& scaling) {
  static_assert(CHAMPION_INPUT_LIMIT == kInputLimit);
  for (int k = 0; k < scaling.units_size(); ++k) {
    offset.push_back(OffsetOf(scaling, k));
    scale.push_back(1 / scaling.units(k));
    for (const v1::Ramp& each : scaling.ramps()) {
      if (each.input() == k) ramp.insert(ramp.end(), {each.from(), each.to(), each.rise()});
    }
    first.push_back(ramp.size() / 3);
  }
}

}  // namespace neuromod
