#include "common/models/tasks/t_maze/story.h"

#include <string>
#include <utility>
#include <vector>

#include "common/models/brains/modulated/circuit.h"
#include "common/models/tasks/figures.h"
#include "common/models/tasks/steered.h"

namespace neuromod::t_maze {
namespace {

// How much of the network the step-by-step figures show.
constexpr int kShownSteps = 240;
constexpr int kShownNeurons = 6;
constexpr int kShownWeights = 8;

// "left", or "left-right" in a deeper maze.
std::string EndName(int depth, int end) {
  std::string name;
  for (int bit = depth - 1; bit >= 0; --bit) {
    absl::StrAppend(&name, (end >> bit) % 2 == 1 ? "right" : "left", bit > 0 ? "-" : "");
  }
  return name;
}

// As NameNetwork names it.
std::string SourceName(int source) {
  const auto& names = v1::TMaze::descriptor()->options().GetExtension(v1::task);
  if (source < kInputs) return names.inputs(source);
  return source == kInputs ? names.outputs(0) : absl::StrCat("n", source - kInputs);
}

class Storyteller final : public Witness {
 public:
  // `settings` is null if a brain file steers.
  Storyteller(const v1::TMaze& maze, const modulated::Settings* settings, const Life& life)
      : maze_(maze) {
    v1::Figure& ends = AddFigure(trace_, v1::Figure::EVENTS, "Where it went", "trial", "maze end");
    for (int end = 0; end < Ends(maze); ++end) ends.add_rows(EndName(maze.depth(), end));
    ends.add_rows("no end");
    high_end_ = &AddSeries(ends, "high reward", '-');
    visits_ = &AddSeries(ends, "visit", 'o');
    wrong_returns_ = &AddSeries(ends, "wrong return", '?');
    crashes_ = &AddSeries(ends, "crash", 'x');
    rewards_ = &AddSeries(
        AddFigure(trace_, v1::Figure::LINES, "Reward by trial", "trial", "reward less penalties"),
        "reward");

    const int first_move = HighReward(maze, life.seed).next_move();
    first_shown_trial_ = first_move == HighReward::kNever ? 0 : first_move - 1;
    const std::string steps = absl::StrCat("network steps from trial ", first_shown_trial_);
    v1::Figure& signals =
        AddFigure(trace_, v1::Figure::LINES, "Inputs and output", steps, "signal");
    for (const int input : {kTurn, kHome, kMazeEnd, kReward}) {
      inputs_.push_back({0, input, &AddSeries(signals, SourceName(input))});
    }
    output_ = &AddSeries(signals, SourceName(kInputs));
    if (settings != nullptr) ChooseLearners(modulated::Circuit(*life.network, *settings), steps);
  }

  void AfterStep(const Senses& senses, float output, const modulated::Brain* brain) override {
    if (trial_ < first_shown_trial_ || output_->y_size() == kShownSteps) return;
    output_->add_y(output);
    for (const Probe& probe : inputs_) probe.series->add_y(senses[probe.source]);
    for (const Probe& probe : gates_) probe.series->add_y(brain->gate(probe.neuron));
    for (const Probe& probe : weights_) {
      probe.series->add_y(brain->weight(probe.neuron, probe.source));
    }
  }

  void AfterTrial(const Trial& trial) override {
    const bool arrived = trial.tally.high_rewards + trial.tally.low_rewards > 0;
    const int row = arrived ? trial.path : Ends(maze_);
    AddPoint(*high_end_, trial_, trial.high_end);
    if (arrived) AddPoint(*visits_, trial_, row);
    if (trial.tally.wrong_returns > 0) AddPoint(*wrong_returns_, trial_, row);
    if (trial.tally.crashes > 0) AddPoint(*crashes_, trial_, row);
    trace_.add_score_parts(Score(maze_, trial.tally));
    rewards_->add_y(static_cast<float>(Score(maze_, trial.tally)));
    ++trial_;
  }

  v1::Trace Finish(double score) {
    trace_.set_score(score);
    return std::move(trace_);
  }

 private:
  struct Probe {
    int neuron;
    int source;
    v1::Series* series;
  };

  // Picks the first few neurons that learn and can affect the output, and their first few weights.
  void ChooseLearners(const modulated::Circuit& circuit, const std::string& steps) {
    if (circuit.learns.none()) return;
    const Network& network = *circuit.network;
    v1::Figure& gates =
        AddFigure(trace_, v1::Figure::LINES, "Modulation", steps, "gate, tanh(m / 2)");
    v1::Figure* weights = nullptr;
    for (int k = 0; k < kMaxNeurons && gates_.size() < kShownNeurons; ++k) {
      if (!circuit.learns[k]) continue;
      const int neuron = circuit.neurons[k];
      const std::string name = SourceName(kInputs + neuron);
      gates_.push_back({neuron, 0, &AddSeries(gates, "at " + name)});
      for (int j = 0; j < network.weights.cols() && weights_.size() < kShownWeights; ++j) {
        if (network.weights(neuron, j) == 0) continue;
        if (j >= kInputs && network.modulatory(j - kInputs)) continue;
        if (weights == nullptr) {
          weights = &AddFigure(trace_, v1::Figure::LINES, "Plastic weights", steps, "weight");
        }
        weights_.push_back({neuron, j, &AddSeries(*weights, SourceName(j) + " to " + name)});
      }
    }
  }

  const v1::TMaze& maze_;
  v1::Trace trace_;
  int trial_ = 0;
  int first_shown_trial_ = 0;
  v1::Series *high_end_, *visits_, *wrong_returns_, *crashes_, *rewards_, *output_;
  std::vector<Probe> inputs_, gates_, weights_;
};

}  // namespace

v1::Trace TellStory(const v1::TMaze& maze, const modulated::Settings& settings, const Life& life) {
  Storyteller storyteller(maze, &settings, life);
  return storyteller.Finish(Score(maze, LivePlainly(maze, settings, life, &storyteller)));
}

v1::Trace TellSteeredStory(const v1::Spec& spec, const Life& life) {
  const v1::TMaze& maze = spec.task().t_maze();
  Storyteller storyteller(maze, nullptr, life);
  const Outcomes outcomes = LiveSteered(
      spec, {life}, [&](const Life&) { return Walker(maze, life, &storyteller); },
      [&](const Walker& walker) { return Score(maze, walker.tally()); });
  return storyteller.Finish(outcomes.scores[0]);
}

}  // namespace neuromod::t_maze
