// The bee as a Task. world.h has the rules.

#include "common/models/tasks/task.h"

#include <cmath>

#include "common/models/tasks/bee/flight.h"
#include "common/models/tasks/bee/kernel.h"
#include "common/models/tasks/bee/story.h"
#include "common/models/tasks/bee/world.h"
#include "common/models/tasks/measures.h"
#include "common/models/tasks/steered.h"

namespace neuromod::bee {
namespace {

class BeeTask : public Task {
 public:
  explicit BeeTask(const v1::Spec& spec) : spec_(spec), world_(spec) {}

  v1::TaskInfo Info() const override {
    v1::TaskInfo info;
    NameMeasures(Measures({}), info);
    const auto rounded = [](double nectar) { return std::round(nectar * 1e6) / 1e6; };
    // A quarter of the way from chance to perfect choices.
    info.set_solved_score(rounded(world_.ExpectedNectar(0.625)));
    info.set_optimum(rounded(world_.ExpectedNectar(1)));
    return info;
  }

  absl::StatusOr<Outcomes> Live(absl::Span<const Life> lives, bool measure) const override {
    if (spec_.network().has_file()) {
      return LiveSteered(
          spec_, lives, [&](const Life& life) { return Flyer(world_, life); },
          [&](const Flyer& flyer) { return Nectar(world_, flyer.tallies()); },
          [&](const Flyer& flyer) { return Measures(flyer.tallies()); }, measure);
    }
    const auto [watched, rest] = SplitWatched(lives);
    Harvest harvest = LiveInLanes(world_, rest, measure);
    harvest.tallies.insert(harvest.tallies.begin(), watched.size(), {});
    for (size_t k = 0; k < watched.size(); ++k)
      harvest.tallies[k] =
          LivePlainly(world_, lives[k], {[&](const Moment&) { ++harvest.steps; }, {}});
    Outcomes outcomes;
    outcomes.steps = harvest.steps;
    for (const Tallies& tallies : harvest.tallies) {
      outcomes.scores.push_back(Nectar(world_, tallies));
      if (measure) AppendMeasures(Measures(tallies), outcomes);
    }
    return outcomes;
  }

  absl::StatusOr<v1::Trace> Trace(const Life& life) const override {
    return TellStory(spec_, life);
  }

 private:
  std::vector<Measurement> Measures(const Tallies& tallies) const {
    std::array<double, kScenarios> better;
    better.fill(kDoesNotApply);
    double outside = 0, lost = 0;
    std::array<Average, kSights> modulation;
    for (int phase = 0; phase < kPhases; ++phase) {
      double& landings = better[world_.ScenarioOf(phase)];
      landings = (std::isnan(landings) ? 0 : landings) + tallies[phase].better;
      outside += tallies[phase].outside;
      lost += tallies[phase].lost;
      for (int sight = 0; sight < kSights; ++sight) {
        modulation[sight].Add(tallies[phase].modulation[sight], tallies[phase].steps[sight]);
      }
    }
    return {{"nectar", Nectar(world_, tallies)},
            {"better_in_scenario_1", better[0]},
            {"better_in_scenario_2", better[1]},
            {"better_in_scenario_3", better[2]},
            {"better_in_scenario_4", better[3]},
            {"flights_outside", outside},
            {"flights_lost", lost},
            {"modulation_over_grey", modulation[kOverGrey].value()},
            {"modulation_over_flowers", modulation[kOverFlowers].value()},
            {"modulation_on_flower", modulation[kOnFlower].value()}};
  }

  v1::Spec spec_;
  World world_;
};

absl::StatusOr<std::unique_ptr<Task>> MakeBee(const v1::Spec& spec, const DatasetSource&) {
  RETURN_IF_ERROR(World::Check(spec.task().bee()));
  return std::make_unique<BeeTask>(spec);
}

const bool kRegistered =
    RegisterTask("bee", {MakeBee,
                         {
                             "genome.encoding = 'age'\n[task.bee]\nflights = 18\njitter = 1",
                             "genome.encoding = 'age'\nnetwork.condition = 'plastic'\n"
                             "[task.bee]\nflights = 12\njitter = 0\nscenario = 4\nstep_limit = 30",
                             "genome.encoding = 'matrix'\n[task.bee]\nflights = 12\njitter = 0",
                         }});

}  // namespace
}  // namespace neuromod::bee
