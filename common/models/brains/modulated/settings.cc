#include "common/models/brains/modulated/settings.h"

namespace neuromod::modulated {

Settings SettingsOf(const v1::NetworkSpec& spec) {
  const v1::ModulatedBrain& keys = spec.modulated();
  return {.learns = spec.condition() != v1::NetworkSpec::FIXED,
          .silent_modulators = spec.condition() != v1::NetworkSpec::MODULATORY || keys.knock_out(),
          .latest_presynaptic = keys.presynaptic() == v1::ModulatedBrain::LATEST,
          .default_modulation = spec.condition() == v1::NetworkSpec::PLASTIC
                                    ? 1
                                    : static_cast<float>(keys.default_modulation()),
          .input_noise = static_cast<float>(keys.input_noise()),
          .neuron_noise = static_cast<float>(keys.neuron_noise()),
          .weight_limit = static_cast<float>(keys.weight_limit())};
}

}  // namespace neuromod::modulated
