#include "common/models/champions.h"

#include <algorithm>

#include "absl/strings/escaping.h"
#include "common/base/version.h"
#include "common/models/brains/embodiment.h"
#include "common/models/engine/bytes.h"

namespace neuromod {
namespace {

Json Describe(LoadedChampion champion) {
  Json& about = champion.about;
  about["variables"] = Json::object();
  about["changing"] = Json::array();
  for (const brain_file::Variable& each :
       engine::VariablesOf(champion.brain, champion.individual)) {
    about["variables"][each.name] = each.shape;
    if (each.next >= 0 && !each.hidden()) about["changing"].push_back(each.name);
  }
  about["version"] = Version();
  about["engine"] = absl::Base64Escape(engine::Packed(champion.brain.Packed()) +
                                       engine::Packed(champion.individual));
  return std::move(about);
}

}  // namespace

absl::StatusOr<Json> CompileChampion(const Json& exported, bool keeps_locals) {
  if (!exported.contains("neuromod_champion"))
    return BadInput("expected what `neuromod champion RUN --format numpy` prints");
  const Json& format = exported["neuromod_champion"];
  for (const auto& [brain, kind] : EmbodiedKinds()) {
    if (std::ranges::none_of(kind.formats, [&](int known) { return format == known; })) continue;
    try {
      absl::StatusOr<LoadedChampion> loaded = kind.load(exported, {.keeps_locals = keeps_locals});
      RETURN_IF_ERROR(InContext("the champion is damaged", loaded.status()));
      return Describe(*std::move(loaded));
    } catch (const Json::exception& error) {
      return BadInput("the champion is damaged: ", error.what());
    }
  }
  return BadInput("a champion in format ", format.is_number() ? Dump(format) : "?",
                  " needs a newer neuromod package");
}

}  // namespace neuromod
