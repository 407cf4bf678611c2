#include "common/spec/behaviour.h"

#include <algorithm>
#include <cmath>

#include "common/spec/resolve.h"
#include "common/text/unicode.h"

namespace neuromod {

absl::Status BehaviourSpace::Check(const v1::EvolutionSpec& keys) {
  if ((keys.has_map_elites() || keys.has_novelty()) && keys.behaviour().empty()) {
    return BadInput("evolution.behaviour: this search needs a measure, as in ",
                    "{ crashes = { min = 0, max = 9 } }");
  }
  if (keys.behaviour_size() > kMostBehaviours)
    return BadInput("evolution.behaviour: has more than ", kMostBehaviours, " measures");
  double cells = 1;
  for (auto [name, range] : keys.behaviour()) {
    const std::string key = "evolution.behaviour." + Printable(name.substr(0, 100));
    RETURN_IF_ERROR(ResolveSection(range, key + "."));
    if (!range.has_min() || !range.has_max()) return BadInput(key, ": needs min and max");
    if (!(range.min() < range.max()))
      return BadInput(key, ": the range is empty: min ", range.min(), " is not below max ",
                      range.max());
    cells *= range.cells();
  }
  if (cells <= kMostCells) return absl::OkStatus();
  return BadInput("evolution.behaviour: makes ", cells, " cells, past the limit of ", kMostCells);
}

BehaviourSpace::BehaviourSpace(const v1::EvolutionSpec& keys) {
  for (const auto& [name, range] : keys.behaviour()) names_.push_back(name);
  std::ranges::sort(names_);
  for (const std::string& name : names_) ranges_.push_back(keys.behaviour().at(name));
}

int BehaviourSpace::cells() const {
  int cells = 1;
  for (const v1::Behaviour& range : ranges_) cells *= range.cells();
  return cells;
}

std::optional<BehaviourSpace::Place> BehaviourSpace::PlaceOf(
    absl::Span<const double> behaviour) const {
  Place place;
  for (int k = 0; k < size(); ++k) {
    const v1::Behaviour& range = ranges_[k];
    if (std::isnan(behaviour[k])) return std::nullopt;
    const double share = (behaviour[k] - range.min()) / (range.max() - range.min());
    place.outside |= share < 0 || share > 1;
    place.cell = place.cell * range.cells() +
                 static_cast<int>(std::clamp(share * range.cells(), 0.0, range.cells() - 1.0));
  }
  return place;
}

}  // namespace neuromod
