#include "client/session/warnings.h"

#include <set>

#include "absl/strings/match.h"
#include "client/output/terminal.h"
#include "common/spec/effect.h"

namespace neuromod {

void WarnOnce(const std::string& text) {
  static auto* given = new std::set<std::string>;
  if (given->insert(text).second) PrintNote("warning: " + text + "\n");
}

void WarnOfEvolutionKeys(const Arm& arm) {
  for (const auto& [key, origin] : arm.origins) {
    if (origin != "--set" || ValueOfKey(arm.spec, key).empty()) continue;
    for (const char* start : {"repeats", "evolution.", "genome.", "record.", "test.playoff_"}) {
      if (!absl::StartsWith(key, start)) continue;
      WarnOnce(absl::StrCat("--set: ", key, ": has no effect, as this command evolves nothing"));
    }
  }
}

}  // namespace neuromod
