#ifndef NEUROMOD_COMMON_MODELS_BRAINS_C_SENSES_H_
#define NEUROMOD_COMMON_MODELS_BRAINS_C_SENSES_H_

#include <cstdint>
#include <vector>

#include "proto/search.pb.h"

namespace neuromod {

#include "common/models/brains/c/prelude.c"  // NOLINT(bugprone-suspicious-include)
#include "common/models/brains/c/senses.c"   // NOLINT(bugprone-suspicious-include)

// A scaling as the arrays of champion_senses_t.
struct ScalingTables {
  explicit ScalingTables(const v1::Scaling& scaling);
  champion_senses_t View() const {
    return {offset.data(), scale.data(), first.data(), ramp.data()};
  }

  std::vector<double> offset, ramp;
  std::vector<float> scale;
  std::vector<uint32_t> first = {0};
};

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_MODELS_BRAINS_C_SENSES_H_
