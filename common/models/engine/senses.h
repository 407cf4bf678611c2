#ifndef NEUROMOD_COMMON_MODELS_ENGINE_SENSES_H_
#define NEUROMOD_COMMON_MODELS_ENGINE_SENSES_H_

#include <cstdint>
#include <tuple>
#include <vector>

namespace neuromod {

#include "common/models/brains/c/prelude.c"  // NOLINT(bugprone-suspicious-include)
#include "common/models/brains/c/senses.c"   // NOLINT(bugprone-suspicious-include)

// A scaling as the arrays of champion_senses_t. With no offsets, inputs are taken as they come.
struct ScalingTables {
  champion_senses_t View() const {
    return {offset.data(), scale.data(), first.data(), ramp.data()};
  }
  static auto Fields(auto& x) { return std::tie(x.offset, x.ramp, x.scale, x.first); }

  std::vector<double> offset, ramp;
  std::vector<float> scale;
  std::vector<uint32_t> first = {0};
};

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_MODELS_ENGINE_SENSES_H_
