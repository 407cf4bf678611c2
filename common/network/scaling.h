#ifndef NEUROMOD_COMMON_NETWORK_SCALING_H_
#define NEUROMOD_COMMON_NETWORK_SCALING_H_

// How a network sees the reward and the observations: as (value - offset) / unit, held within
// kInputLimit, plus any ramps.

#include "proto/search.pb.h"

namespace neuromod {

inline constexpr float kInputLimit = 5;
inline constexpr float kLeastUnit = 1e-30F, kGreatestUnit = 1e30F;
// Of one input. A brain may add as many again.
inline constexpr int kMostSurveyedRamps = 16;
inline constexpr double kMostRise = 10;

// The one that shows this many inputs as they come.
v1::Scaling PlainScaling(int inputs);

// Whether it is for this many inputs, and gives finite numbers.
bool IsUsableScaling(const v1::Scaling& scaling, int inputs);

// With its remainder.
double OffsetOf(const v1::Scaling& scaling, int input);

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_NETWORK_SCALING_H_
