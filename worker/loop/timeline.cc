#include "worker/loop/timeline.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>

#include "common/models/notes.h"
#include "common/text/words.h"

namespace neuromod {
namespace {

constexpr int kMostColumns = 500, kMostEvents = 200, kFewestTrials = 10;
constexpr size_t kMostLines = 6, kMostNeurons = 24, kMostPanelsInRole = 2;

// What the first pass finds of a variable.
struct Seen {
  std::string name;
  int rows = 0;  // As in Probe::Touch.
  std::vector<float> least, greatest;

  void Widen(std::span<const float> now) {
    if (least.empty()) least = greatest = {now.begin(), now.end()};
    for (size_t k = 0; k < now.size(); ++k) {
      least[k] = std::min(least[k], now[k]);
      greatest[k] = std::max(greatest[k], now[k]);
    }
  }

  float Range(size_t k) const { return greatest[k] - least[k]; }
  std::string LastName() const { return Fold(name.substr(name.rfind('.') + 1)); }

  // The places of the numbers that vary most, in order.
  std::vector<size_t> Liveliest(size_t count) const {
    std::vector<size_t> places(least.size());
    std::iota(places.begin(), places.end(), 0);
    std::erase_if(places, [&](size_t k) { return !(Range(k) > 0); });
    std::ranges::stable_sort(places, std::greater(), [&](size_t k) { return Range(k); });
    places.resize(std::min(places.size(), count));
    std::ranges::sort(places);
    return places;
  }

  std::string NameOf(size_t k) const {
    const size_t columns = least.size() / std::max(rows, 1);
    return rows < 0    ? name
           : rows == 0 ? absl::StrCat(name, "[", k, "]")
                       : absl::StrCat(name, "[", k / columns, ", ", k % columns, "]");
  }
};

bool EndsTrial(const SeenStep& step) {
  bool ends = false;
  ReadEvents(step.note, [&](const std::string& name) { ends |= name == kTrialEvent; });
  return ends;
}

class Scout final : public Spectator {
 public:
  Interest interest() const override { return Interest::kVariables; }
  void StartAgain() override { steps = trials = 0; }
  void AfterStep(const SeenStep& step) override {
    ++steps;
    trials += EndsTrial(step) ? 1 : 0;
  }

  bool Touch(const char* name, std::span<float> values, int rows) override {
    auto seen = std::ranges::find(variables, name, &Seen::name);
    if (seen == variables.end()) seen = variables.insert(seen, {name, rows, {}, {}});
    seen->Widen(values);
    return false;
  }

  // Where steps have to be merged, what repeats in each trial would hide what is learned.
  bool by_trial() const { return steps > kMostColumns && trials >= kFewestTrials; }

  std::vector<Seen> variables;
  int64_t steps = 0, trials = 0;
};

struct Role {
  const char* name;
  std::set<std::string> usual_names;
  int rank;  // Of those that stand in if none has such a name.
  size_t most_panels;
};

struct Panel {
  std::string role, name;
  std::vector<size_t> places;
  std::vector<std::string> rows;
  std::vector<double> cells = {};  // Row by row.
};

std::vector<Panel> ChoosePanels(const std::vector<Seen>& variables) {
  const std::vector<Role> roles = {
      {"modulation",
       {"modulation", "modulator", "m", "dopamine", "delta", "error", "rpe", "pain", "sweet"},
       0,
       kMostPanelsInRole},
      {"activity", {"activity", "h", "hidden"}, 1, 1},
      {"weights", {"w", "weights", "hebb", "memory"}, 2, kMostPanelsInRole}};
  std::vector<Panel> panels = {{"reward", "reward", {0}, {"reward"}}};
  std::set<std::string> taken = {"x", "r", "done"};
  for (const Role& role : roles) {
    size_t count = 0;
    for (const bool by_name : {true, false}) {
      const size_t most = count > 0 ? count : role.most_panels;
      for (const Seen& seen : variables) {
        const bool fits = by_name ? role.usual_names.contains(seen.LastName())
                                  : std::min(seen.rows, 1) + 1 == role.rank;
        if (!fits || count == most || taken.contains(seen.name)) continue;
        Panel panel = {
            role.name, seen.name, seen.Liveliest(role.rank == 1 ? kMostNeurons : kMostLines), {}};
        if (panel.places.empty()) continue;
        for (const size_t place : panel.places) panel.rows.push_back(seen.NameOf(place));
        panels.push_back(std::move(panel));
        taken.insert(seen.name);
        if (seen.name == "modulation") count = most - 1;  // Others would be its parts.
        ++count;
      }
    }
  }
  return panels;
}

// A column has the sum of its steps' rewards, the modulation that is furthest from 0, the mean
// activity, and the last weights.
class Draughtsman final : public Spectator {
 public:
  Draughtsman(std::vector<Panel> panels, int64_t parts, bool by_trial)
      : panels_(std::move(panels)),
        by_trial_(by_trial),
        parts_each_((parts + kMostColumns - 1) / kMostColumns),
        columns_((parts + parts_each_ - 1) / parts_each_) {
    StartAgain();
  }

  Interest interest() const override { return Interest::kVariables; }
  bool Wants(const std::string& name, bool /*changes*/) override {
    return std::ranges::count(panels_, name, &Panel::name) > 0;
  }

  void StartAgain() override {
    parts_ = steps_in_column_ = 0;
    timeline_.Clear();
    for (Panel& panel : panels_) panel.cells.assign(panel.places.size() * columns_, 0);
  }

  bool Touch(const char* name, std::span<float> values, int /*rows*/) override {
    const auto panel = std::ranges::find(panels_.begin() + 1, panels_.end(), name, &Panel::name);
    for (size_t row = 0; panel != panels_.end() && row < panel->places.size(); ++row) {
      double& cell = panel->cells[row * columns_ + Column()];
      const double value = values[panel->places[row]];
      if (!std::isfinite(value)) continue;
      if (panel->role == "activity") {
        cell += (value - cell) / static_cast<double>(steps_in_column_ + 1);
      } else if (panel->role == "weights" || std::abs(value) >= std::abs(cell)) {
        cell = value;
      }
    }
    return false;
  }

  void AfterStep(const SeenStep& step) override {
    panels_[0].cells[Column()] += step.reward;
    const int64_t column = Column();
    parts_ += !by_trial_ || EndsTrial(step) ? 1 : 0;
    steps_in_column_ = Column() == column ? steps_in_column_ + 1 : 0;
    ReadEvents(step.note, [&](const std::string& name) {
      if (name == kTrialEvent || timeline_.events_size() == kMostEvents) return;
      v1::Timeline::Event& event = *timeline_.add_events();
      event.set_name(name);
      event.set_part(static_cast<int>(parts_));
    });
  }

  v1::Timeline Finish() && {
    timeline_.set_unit(by_trial_ ? kTrialEvent : "step");
    timeline_.set_parts_each(static_cast<int>(parts_each_));
    for (const Panel& panel : panels_) {
      const auto [low, high] = std::ranges::minmax(panel.cells);
      v1::Timeline::Panel& drawn = *timeline_.add_panels();
      drawn.set_role(panel.role);
      drawn.set_name(panel.name);
      drawn.mutable_rows()->Add(panel.rows.begin(), panel.rows.end());
      drawn.set_low(static_cast<float>(low));
      drawn.set_high(static_cast<float>(high));
      for (const double cell : panel.cells) {
        drawn.mutable_levels()->push_back(
            static_cast<char>(high > low ? std::lround(255 * (cell - low) / (high - low)) : 0));
      }
    }
    return std::move(timeline_);
  }

 private:
  // A task that is not repeatable may last longer the second time.
  int64_t Column() const { return std::min(parts_ / parts_each_, columns_ - 1); }

  std::vector<Panel> panels_;
  const bool by_trial_;
  const int64_t parts_each_, columns_;
  int64_t parts_ = 0, steps_in_column_ = 0;
  v1::Timeline timeline_;
};

}  // namespace

absl::StatusOr<v1::Timeline> TimelineOf(const Task& task, Life life) {
  Scout scout;
  life.spectator = &scout;
  RETURN_IF_ERROR(task.Live({life}, false).status());
  Draughtsman draughtsman(ChoosePanels(scout.variables),
                          scout.by_trial() ? scout.trials : std::max<int64_t>(scout.steps, 1),
                          scout.by_trial());
  life.spectator = &draughtsman;
  RETURN_IF_ERROR(task.Live({life}, false).status());
  return std::move(draughtsman).Finish();
}

}  // namespace neuromod
