// The T-maze as a Task. maze.h has its rules.

#include "common/models/tasks/task.h"

#include "common/models/tasks/measures.h"
#include "common/models/tasks/steered.h"
#include "common/models/tasks/t_maze/kernel.h"
#include "common/models/tasks/t_maze/story.h"

namespace neuromod::t_maze {
namespace {

// The papers' bar, 180 in 200 trials, as a share of the high reward in every trial.
constexpr double kSolvedShare = 0.9;

class MazeTask final : public Task {
 public:
  explicit MazeTask(const v1::Spec& spec)
      : spec_(spec),
        maze_(spec_.task().t_maze()),
        settings_(modulated::SettingsOf(spec.network())) {}

  v1::TaskInfo Info() const override {
    v1::TaskInfo info;
    NameMeasures(Measures({}), info);
    info.set_solved_score(kSolvedShare * maze_.trials() * maze_.high_reward());
    if (const std::optional<double> optimum = Optimum(maze_)) info.set_optimum(*optimum);
    return info;
  }

  absl::StatusOr<Outcomes> Live(absl::Span<const Life> lives, bool measure) const override {
    if (spec_.network().has_file()) {
      return LiveSteered(
          spec_, lives, [&](const Life& life) { return Walker(maze_, life); },
          [&](const Walker& walker) { return Score(maze_, walker.tally()); },
          [&](const Walker& walker) { return Measures(walker.tally()); }, measure);
    }
    const auto [watched, rest] = SplitWatched(lives);
    std::vector<Tally> tallies = LiveInLanes(maze_, settings_, rest, measure);
    tallies.insert(tallies.begin(), watched.size(), {});
    for (size_t k = 0; k < watched.size(); ++k)
      tallies[k] = LivePlainly(maze_, settings_, lives[k]);
    Outcomes outcomes;
    outcomes.scores.reserve(lives.size());
    for (const Tally& tally : tallies) {
      outcomes.scores.push_back(Score(maze_, tally));
      outcomes.steps += tally.steps;
      if (measure) AppendMeasures(Measures(tally), outcomes);
    }
    return outcomes;
  }

  absl::StatusOr<v1::Trace> Trace(const Life& life) const override {
    return spec_.network().has_file() ? TellSteeredStory(spec_, life)
                                      : TellStory(maze_, settings_, life);
  }

 private:
  std::vector<Measurement> Measures(const Tally& tally) const {
    const Tally::Turns& turns = tally.turns;
    const auto per_turn = [&](double sum) { return Average{sum, 1.0 * turns.count}.value(); };
    const auto output_after = [&](int steps) {
      if (steps > StepsAtLandmark(maze_)) return kDoesNotApply;
      return per_turn(1.0 * turns.outputs[steps - 1] / kOutputUnits);
    };
    return {{"high_reward_share", 1.0 * tally.high_rewards / maze_.trials()},
            {"crashes", 1.0 * tally.crashes},
            {"wrong_returns", 1.0 * tally.wrong_returns},
            {"steps_to_decide", per_turn(turns.deciding_steps)},
            {"output_after_1", output_after(1)},
            {"output_after_2", output_after(2)},
            {"output_after_3", output_after(3)},
            {"one_way_share", per_turn(std::max(turns.right, turns.count - turns.right))}};
  }

  const v1::Spec spec_;
  const v1::TMaze& maze_;
  const modulated::Settings settings_;
};

absl::StatusOr<std::unique_ptr<Task>> MakeMazeTask(const v1::Spec& spec, const DatasetSource&) {
  const v1::TMaze& maze = spec.task().t_maze();
  if (maze.move_at() >= maze.trials())
    return BadInput("task.t_maze.move_at: must be less than trials, which is ", maze.trials());
  if (maze.first_end() >= Ends(maze))
    return BadInput("task.t_maze.first_end: the maze has the ends 0 to ", Ends(maze) - 1);
  if (maze.move_jitter() >= maze.move_every()) {
    return BadInput("task.t_maze.move_jitter: ", maze.move_jitter(),
                    " must be less than move_every, which is ", maze.move_every());
  }
  if (maze.low_reward() > maze.high_reward()) {
    return BadInput("task.t_maze.low_reward: ", maze.low_reward(),
                    " must not be above high_reward, which is ", maze.high_reward());
  }
  return std::make_unique<MazeTask>(spec);
}

constexpr char kShortSample[] = R"(
[task.t_maze]
trials = 30
move_every = 10
move_jitter = 3
)";

// Few random networks reach an end. With loud noise many do, and so their scores test more rules.
constexpr char kOneStepSample[] = R"(
[task.t_maze]
depth = 2
one_step = true
trials = 40
move_every = 8
move_jitter = 2
turn_threshold = 0.9
[network.modulated]
default_modulation = 1
neuron_noise = 1
[genome.matrix]
initial_standard = 2
initial_modulatory = 2
)";

constexpr char kPlasticSample[] = R"(
[task.t_maze]
homing = false
trials = 40
turn_threshold = 0.9
[network]
condition = "plastic"
[network.modulated]
neuron_noise = 0.5
)";

const bool kMazeRegistered =
    RegisterTask("t_maze", {MakeMazeTask, {kShortSample, kOneStepSample, kPlasticSample}});

}  // namespace
}  // namespace neuromod::t_maze
