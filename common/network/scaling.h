#ifndef NEUROMOD_COMMON_NETWORK_SCALING_H_
#define NEUROMOD_COMMON_NETWORK_SCALING_H_

#include <cmath>

#include "proto/search.pb.h"

namespace neuromod {

// The range of a scaled input's unit, in which no scaled value overflows.
inline constexpr float kLeastUnit = 1e-20F, kGreatestUnit = 1e10F;
inline bool IsUsableScale(float offset, float unit) {
  return std::abs(offset) <= kGreatestUnit && unit >= kLeastUnit && unit <= kGreatestUnit;
}

inline bool IsUsableScaling(const v1::Scaling& scaling, int inputs) {
  if (scaling.offsets_size() != inputs || scaling.units_size() != inputs) return false;
  for (int i = 0; i < inputs; ++i) {
    if (!IsUsableScale(scaling.offsets(i), scaling.units(i))) return false;
  }
  return true;
}

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_NETWORK_SCALING_H_
