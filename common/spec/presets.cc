#include "common/spec/presets.h"

#include <algorithm>

#include "absl/strings/strip.h"
#include "common/text/words.h"
#include "common/traits/model_files.h"

namespace neuromod {

const std::vector<Preset>& Presets() {
  static const std::vector<Preset> presets = [] {
    const EmbeddedFiles& files = RegisteredModelFiles().presets;
    std::vector<Preset> all;
    for (const auto& [file, text] : files) {
      absl::string_view name = file;
      if (!absl::ConsumeSuffix(&name, ".toml")) continue;
      const auto network = files.find(absl::StrCat(name, ".json"));
      all.push_back({std::string(name),
                     std::string(absl::StripPrefix(text.substr(0, text.find('\n')), "# ")), text,
                     network == files.end() ? "" : network->second});
    }
    std::ranges::sort(all, {}, &Preset::name);
    return all;
  }();
  return presets;
}

absl::StatusOr<const Preset*> FindPreset(absl::string_view name) {
  std::vector<std::string> names;
  for (const Preset& preset : Presets()) {
    if (Fold(preset.name) == Fold(name)) return &preset;
    names.push_back(preset.name);
  }
  return BadInput("unknown preset '", name.substr(0, 100), "'; ", Suggest(name, names));
}

}  // namespace neuromod
