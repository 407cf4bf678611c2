#ifndef NEUROMOD_COMMON_MODELS_BRAINS_MODULATED_SETTINGS_H_
#define NEUROMOD_COMMON_MODELS_BRAINS_MODULATED_SETTINGS_H_

#include "common/models/engine/modulated.h"
#include "common/network/network.h"
#include "proto/spec.pb.h"

namespace neuromod::modulated {

Settings SettingsOf(const v1::NetworkSpec& spec);

}  // namespace neuromod::modulated

#endif  // NEUROMOD_COMMON_MODELS_BRAINS_MODULATED_SETTINGS_H_
