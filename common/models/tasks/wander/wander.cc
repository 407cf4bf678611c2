// The wandering task. plane.h has its rules.

#include <array>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/strings/str_replace.h"
#include "common/models/tasks/developmental_task.h"
#include "common/models/tasks/wander/foresight.h"
#include "common/models/tasks/wander/plane.h"

namespace neuromod::dn {
namespace {

struct Setting {
  v1::Wander::Setting key;
  const char* name;
  char glyph;
  Thresholds thresholds;
};

constexpr Setting kControl = {v1::Wander::CONTROL, "control", 'c', {}};
constexpr std::array<Setting, 4> kMotivated = {{
    {v1::Wander::LOVE, "love", 'v', {50, 50}},
    {v1::Wander::LITTLE_DANGER, "little-danger", 'l', {125, 25}},
    {v1::Wander::MUCH_DANGER, "much-danger", 'm', {25, 125}},
    {v1::Wander::FENCE, "fence", 'f', {125, 125}},
}};

// Means over a lifetime's steps.
struct Walk {
  double comfort = 0, to_friend = 0, to_foe = 0, at_wall = 0;
  std::vector<double> prediction_errors;
};

struct WalkCurves {
  Curve self, the_friend, foe, to_friend, to_foe;

  void Add(int step, const Plane& plane) {
    self.Add(plane.self().x(), plane.self().y());
    the_friend.Add(plane.the_friend().x(), plane.the_friend().y());
    foe.Add(plane.foe().x(), plane.foe().y());
    to_friend.Add(step, plane.distances().to_friend);
    to_foe.Add(step, plane.distances().to_foe);
  }
};

class WanderTask : public DevelopmentalTask {
 public:
  explicit WanderTask(const v1::Spec& spec)
      : DevelopmentalTask(spec), spec_(spec.task().wander()) {}

  v1::TaskInfo Info() const override {
    std::vector<std::string> measures = {"to_friend", "to_foe", "at_wall"};
    if (spec_.setting() == v1::Wander::ALL) {
      for (const Setting& setting : kMotivated) {
        const std::string name = absl::StrReplaceAll(setting.name, {{"-", "_"}});
        measures.push_back(name + "_to_friend");
        measures.push_back(name + "_to_foe");
      }
    }
    if (spec_.predict()) {
      measures.insert(measures.end(), Foresight::kMeasures.begin(), Foresight::kMeasures.end());
    }
    return MakeInfo(measures, 0.8);
  }

 private:
  Outcome LiveOne(const Life& life, bool /*measure*/, v1::Trace* trace) const override {
    const Setting& setting = SettingOf(life);
    const Walk walk = Wander(life, setting, nullptr);
    if (trace != nullptr) Draw(life, *trace);
    std::vector<double> measures = {walk.to_friend, walk.to_foe, walk.at_wall};
    if (spec_.setting() == v1::Wander::ALL) {
      for (const Setting& other : kMotivated) {
        measures.push_back(other.key == setting.key ? walk.to_friend : kDoesNotApply);
        measures.push_back(other.key == setting.key ? walk.to_foe : kDoesNotApply);
      }
    }
    measures.insert(measures.end(), walk.prediction_errors.begin(), walk.prediction_errors.end());
    return {.score_parts = {walk.comfort}, .measures = measures, .steps = spec_.steps()};
  }

  const Setting& SettingOf(const Life& life) const {
    if (spec_.setting() == v1::Wander::ALL) return kMotivated[life.index % kMotivated.size()];
    for (const Setting& setting : kMotivated) {
      if (setting.key == spec_.setting()) return setting;
    }
    return kControl;
  }

  Feelings FeelIn(const Setting& setting, const Distances& now) const {
    Thresholds thresholds = setting.thresholds;
    if (spec_.has_lonely_distance()) thresholds.lonely = spec_.lonely_distance();
    if (spec_.has_fear_distance()) thresholds.fear = spec_.fear_distance();
    return Feel(now, thresholds);
  }

  // The control feels nothing, so it is scored as it would be in the other settings on average.
  double Comfort(const Setting& setting, const Distances& now) const {
    if (setting.key != kControl.key) return FeelIn(setting, now).comfort();
    double sum = 0;
    for (const Setting& other : kMotivated) sum += FeelIn(other, now).comfort();
    return sum / kMotivated.size();
  }

  Walk Wander(const Life& life, const Setting& setting, WalkCurves* curves) const {
    Random random(life.seed);
    Plane plane(spec_, random.Bits());
    const Body body = {.inputs = kWanderInputs,
                       .actions = kWanderActions,
                       .pain_fade = static_cast<float>(spec_.pain_fade()),
                       .pain_receptors = 2,
                       .spectator = life.spectator};
    const Parameters parameters = ParametersOf(life);
    Brain brain(brain_spec(), parameters, body, random);
    brain.RandomiseHidden(random);
    std::optional<Foresight> foresight;
    if (spec_.predict()) foresight.emplace(brain_spec(), parameters.mu, brain);
    Table view(1, kWanderInputs);
    Walk sums;
    int action = 0;
    if (curves != nullptr) curves->Add(0, plane);
    for (int step = 1; step <= spec_.steps(); ++step) {
      view.matrix().leftCols<kWanderInputs>() = plane.View();
      Normalise(view.matrix().row(0).head(kWanderInputs));
      brain.See(view.row());
      brain.Sense(action, /*learn=*/true);
      action = brain.Act();
      const Distances before = plane.distances();
      plane.MoveSelf(action);
      const Distances after = plane.distances();
      plane.MoveOthers();
      const Distances now = plane.distances();
      Feelings felt = setting.key == kControl.key ? Feelings() : FeelIn(setting, now);
      if (spec_.signals() == v1::Wander::OWN_MOVE) felt = BlameMove(felt, before, after);
      brain.Reinforce(action, {felt.lonely ? 1.0F : 0, felt.afraid ? 1.0F : 0}, felt.sweet ? 1 : 0);
      if (foresight) foresight->Follow(view.row());

      sums.comfort += Comfort(setting, now);
      sums.to_friend += now.to_friend;
      sums.to_foe += now.to_foe;
      sums.at_wall += plane.AtWall() ? 1 : 0;
      if (curves != nullptr) curves->Add(step, plane);
    }
    const int steps = spec_.steps();
    return {sums.comfort / steps, sums.to_friend / steps, sums.to_foe / steps, sums.at_wall / steps,
            foresight ? foresight->Errors() : std::vector<double>()};
  }

  // The life's paths and, as in the paper, the same life's distances in all five settings.
  void Draw(const Life& life, v1::Trace& trace) const {
    const Setting& lived = SettingOf(life);
    v1::Figure& paths = AddFigure(trace, v1::Figure::PATH, absl::StrCat("Paths (", lived.name, ")"),
                                  "East (plane units)", "North (plane units)");
    v1::Figure& to_friend = AddFigure(trace, v1::Figure::LINES, "Distance to the friend",
                                      "Time (steps)", "Distance (plane units)");
    v1::Figure& to_foe = AddFigure(trace, v1::Figure::LINES, "Distance to the foe", "Time (steps)",
                                   "Distance (plane units)");
    const auto add = [&](const Setting& setting) {
      WalkCurves curves;
      Wander(life, setting, &curves);
      AddSeries(to_friend, setting.name, curves.to_friend, setting.glyph);
      AddSeries(to_foe, setting.name, curves.to_foe, setting.glyph);
      if (setting.key != lived.key) return;
      AddSeries(paths, "self", curves.self, '.');
      AddSeries(paths, "friend", curves.the_friend, 'o');
      AddSeries(paths, "foe", curves.foe, 'x');
    };
    add(kControl);
    for (const Setting& setting : kMotivated) add(setting);
  }

  const v1::Wander spec_;
};

absl::StatusOr<std::unique_ptr<Task>> MakeWander(const v1::Spec& spec, const DatasetSource&) {
  RETURN_IF_ERROR(CheckBrain(spec));
  const v1::Wander& wander = spec.task().wander();
  if (wander.start_distance() > wander.size() / 2) {
    return BadInput("task.wander.start_distance: must be at most half of size, which is ",
                    wander.size());
  }
  if (wander.others_speed() > wander.size()) {
    return BadInput("task.wander.others_speed: must be at most size, which is ", wander.size());
  }
  return std::make_unique<WanderTask>(spec);
}

constexpr char kOwnMoveSample[] = R"(
    [task.wander]
    steps = 60
    size = 220
    [parameters]
    c = 70
)";
constexpr char kThresholdsSample[] = R"(
    [task.wander]
    steps = 60
    setting = "fence"
    signals = "thresholds"
    pain_fade = 0.1
    [parameters]
    c = 12
)";
const bool kWanderRegistered =
    RegisterTask("wander", {MakeWander, {kOwnMoveSample, kThresholdsSample}});

}  // namespace
}  // namespace neuromod::dn
