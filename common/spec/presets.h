#ifndef NEUROMOD_COMMON_SPEC_PRESETS_H_
#define NEUROMOD_COMMON_SPEC_PRESETS_H_

// The experiments that are built in: the files of common/models/presets/.

#include <optional>
#include <string>
#include <vector>

#include "common/base/status.h"

namespace neuromod {

struct Preset {
  std::string name;
  std::string summary;  // Its first line.
  absl::string_view toml;
  absl::string_view network;  // The paper's own, as a network file; may be empty.
};

// By name.
const std::vector<Preset>& Presets();

// In any letter case. Fails with the nearest name.
absl::StatusOr<const Preset*> FindPreset(absl::string_view name);

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_SPEC_PRESETS_H_
