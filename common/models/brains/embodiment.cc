#include "common/models/brains/embodiment.h"

#include "common/network/scaling.h"
#include "common/simd/dispatch.h"

namespace neuromod {
namespace {

std::map<v1::NetworkSpec::Brain, EmbodiedKind>& Embodied() {
  static auto* kinds = new std::map<v1::NetworkSpec::Brain, EmbodiedKind>;
  return *kinds;
}

}  // namespace

Embodiment EmbodimentOf(const v1::Spec& spec, const Edition& edition) {
  return Embodied().at(spec.network().brain()).embody(spec, edition);
}

engine::Simd SimdInUse() {
  const std::string level = SimdLevel();
  return level == "avx512" ? engine::Simd::kAvx512
         : level == "avx2" ? engine::Simd::kAvx2
                           : engine::Simd::kPortable;
}

ScalingTables TablesOf(const v1::Scaling& scaling) {
  static_assert(CHAMPION_INPUT_LIMIT == kInputLimit);
  ScalingTables tables;
  tables.offset.resize(scaling.units_size());
  tables.scale.resize(scaling.units_size());
  tables.first.resize(scaling.units_size() + 1);
  for (int k = 0; k < scaling.units_size(); ++k) {
    tables.offset[k] = OffsetOf(scaling, k);
    tables.scale[k] = 1 / scaling.units(k);
    for (const v1::Ramp& each : scaling.ramps()) {
      if (each.input() == k)
        tables.ramp.insert(tables.ramp.end(), {each.from(), each.to(), each.rise()});
    }
    tables.first[k + 1] = tables.ramp.size() / 3;
  }
  return tables;
}

bool RegisterEmbodiment(v1::NetworkSpec::Brain brain, EmbodiedKind kind) {
  return Embodied().emplace(brain, std::move(kind)).second;
}

const std::map<v1::NetworkSpec::Brain, EmbodiedKind>& EmbodiedKinds() { return Embodied(); }

}  // namespace neuromod
