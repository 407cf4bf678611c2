#include "common/models/tasks/task.h"

#include <algorithm>
#include <numbers>
#include <numeric>

#include "common/models/tasks/figures.h"
#include "common/models/tasks/pathway/pathway.h"

namespace neuromod::pathway {
namespace {

// The figures that show every step stop at the first of these.
constexpr int kDetailCycles = 6, kDetailSteps = 4000;
constexpr size_t kMostCycles = 200;  // In the figure of states.

// How random a life's states were. docs/reconfigure-and-saturate.md defines the measures.
class Summary {
 public:
  Summary(const v1::Pathway& keys, const History& history)
      : keys_(keys), history_(history), tuples_(1 << keys.tuple()), states_(1 << keys.outputs()) {
    const std::vector<uint16_t>& states = history.states;
    int tuple = 0;
    for (size_t c = 0; c < states.size(); ++c) {
      ++states_[states[c]];
      tuple = tuple << 1 | (states[c] & 1);
      if ((c + 1) % keys.tuple() == 0) ++tuples_[std::exchange(tuple, 0)];
      if (c == 0) continue;
      const size_t changed = states[c] ^ states[c - 1];
      flip_.Add(changed != 0);
      if (keys.outputs() > 1) locked_.Add(changed == 0 || changed == states_.size() - 1);
    }
  }

  double Score() const {
    const double saturated = history_.saturated.value();
    if (keys_.score() == v1::Pathway::ENTROPY) return saturated * Entropy() / keys_.tuple();
    if (keys_.score() == v1::Pathway::STATES) {
      return saturated * (States() / states_.size()) * (1 - locked_.value());
    }
    const double neutral = keys_.spiking() ? 1 : history_.neutral.value();
    return saturated * neutral * 4 * flip_.value() * (1 - flip_.value());
  }

  std::vector<Measurement> Measures() const {
    Average fall = history_.fall[0];
    fall.Add(history_.fall[1].sum, history_.fall[1].count);
    return {{"saturated", history_.saturated.value()},
            {"neutral", history_.neutral.value()},
            {"flip", flip_.value()},
            {"excited", history_.excited.value()},
            {"fall", fall.value()},
            {"fall_excited", history_.fall[1].value()},
            {"fall_inhibited", history_.fall[0].value()},
            {"entropy", Entropy()},
            {"alternating", Alternating()},
            {"states", States()},
            {"locked", locked_.value()},
            {"spikes_excited", history_.spikes[1].value()},
            {"spikes_inhibited", history_.spikes[0].value()},
            {"spikes_negative", history_.spikes_negative.value()}};
  }

  // How often each tuple of the first output's states came, and each state of all outputs.
  const std::vector<int>& tuples() const { return tuples_; }
  const std::vector<int>& states() const { return states_; }

 private:
  double Tuples() const { return std::accumulate(tuples_.begin(), tuples_.end(), 0); }

  // -sum p log2 p over the tuples.
  double Entropy() const {
    const double all = Tuples();
    if (all == 0) return kDoesNotApply;
    double nats = 0;
    for (const int count : tuples_) {
      if (count > 0) nats += count / all * exact::Log(all / count);
    }
    return nats / std::numbers::ln2;
  }

  // The share of 0101... and 1010...
  double Alternating() const {
    const size_t ones = tuples_.size() - 1;
    return Average{1.0 * tuples_[0x5555 & ones] + tuples_[0xaaaa & ones], Tuples()}.value();
  }

  double States() const { return states_.size() - std::count(states_.begin(), states_.end(), 0); }

  const v1::Pathway& keys_;
  const History& history_;
  std::vector<int> tuples_, states_;
  Average flip_, locked_;
};

void AddHistogram(v1::Trace& trace, const std::string& title, const std::string& x_label,
                  const std::vector<int>& counts) {
  v1::Series& bars =
      AddSeries(AddFigure(trace, v1::Figure::BARS, title, x_label, "count"), "count", '#');
  for (size_t value = 0; value < counts.size(); ++value) AddPoint(bars, value, counts[value]);
}

class PathwayTask : public Task {
 public:
  explicit PathwayTask(const v1::Spec& spec) : keys_(spec.task().pathway()), controls_(spec) {}

  v1::TaskInfo Info() const override {
    v1::TaskInfo info;
    NameMeasures(Summary(keys_, History()).Measures(), info);
    info.set_solved_score(keys_.score() == v1::Pathway::STATES ? 0.88
                          : keys_.spiking()                    ? 0.9
                                                               : 0.95);
    return info;
  }

  absl::StatusOr<Outcomes> Live(absl::Span<const Life> lives, bool measure) const override {
    Outcomes outcomes;
    for (const Life& life : lives) {
      const History history = HistoryOf(life, nullptr);
      const Summary summary(keys_, history);
      outcomes.scores.push_back(summary.Score());
      if (measure) AppendMeasures(summary.Measures(), outcomes);
      outcomes.steps += history.steps;
    }
    return outcomes;
  }

  absl::StatusOr<v1::Trace> Trace(const Life& life) const override {
    v1::Trace trace;
    v1::Figure& weights = AddFigure(trace, v1::Figure::LINES, "Weights", "step", "weight");
    v1::Series& excitatory = AddSeries(weights, "excitatory", 'E');
    v1::Series& inhibitory = AddSeries(weights, "inhibitory", 'I');
    v1::Figure& signals =
        AddFigure(trace, v1::Figure::LINES, "Output and modulation", "step", "level");
    v1::Series& modulation = AddSeries(signals, "modulation", '-');
    v1::Series& output = AddSeries(signals, "output", '*', keys_.spiking());
    const int last =
        std::min(kDetailSteps, kDetailCycles * (keys_.positive_steps() + keys_.negative_steps()));
    int step = 0;
    const History history = HistoryOf(life, [&](double eta, const saturate::Layer<double>& layer) {
      if (++step > last) return;
      AddPoint(excitatory, step, layer.pathway(0, 0).excitatory);
      AddPoint(inhibitory, step, layer.pathway(0, 0).inhibitory);
      AddPoint(modulation, step, eta);
      AddPoint(output, step, layer.output(0).activity);
    });

    const Summary summary(keys_, history);
    v1::Series& states = AddSeries(
        AddFigure(trace, v1::Figure::LINES, "State by cycle", "cycle", "state, as a binary number"),
        "state", 'o', true);
    for (size_t c = 0; c < std::min(history.states.size(), kMostCycles); ++c) {
      AddPoint(states, c + 1, history.states[c]);
    }
    if (keys_.outputs() > 1) {
      AddHistogram(trace, "Histogram of states", "state, as a binary number", summary.states());
    } else {
      AddHistogram(trace, "Histogram of tuples of states", "tuple, as a binary number",
                   summary.tuples());
    }
    // The figure that shows what the score asks for comes first.
    auto& figures = *trace.mutable_figures();
    if (keys_.score() != v1::Pathway::FLIP) {
      const int lead = keys_.score() == v1::Pathway::STATES ? 2 : 3;
      for (int place = lead; place > 0; --place) figures.SwapElements(place, place - 1);
    }
    trace.set_score(summary.Score());
    trace.add_score_parts(trace.score());
    return trace;
  }

 private:
  History HistoryOf(const Life& life, const Watcher& watch) const {
    const bool shorter = life.purpose != v1::TEST && keys_.has_fitness_cycles();
    return Simulate(keys_, controls_.Apply(*life.network),
                    shorter ? keys_.fitness_cycles() : keys_.cycles(), life.seed, watch,
                    life.spectator);
  }

  v1::Pathway keys_;
  saturate::Controls controls_;
};

absl::Status CheckCycles(const v1::Pathway& keys, const std::string& key, int64_t cycles) {
  if (keys.score() == v1::Pathway::ENTROPY && cycles < keys.tuple()) {
    return BadInput(key, ": the entropy score needs at least one tuple of ", keys.tuple(),
                    " cycles");
  }
  return saturate::CheckUpdates(key, cycles * (keys.positive_steps() + keys.negative_steps()),
                                keys.outputs());
}

absl::StatusOr<std::unique_ptr<Task>> MakePathway(const v1::Spec& spec, const DatasetSource&) {
  const v1::Pathway& keys = spec.task().pathway();
  if (keys.score() == v1::Pathway::STATES && keys.outputs() < 2) {
    return BadInput("task.pathway.outputs: the states score needs at least 2 outputs");
  }
  RETURN_IF_ERROR(CheckCycles(keys, "task.pathway.cycles", keys.cycles()));
  if (keys.has_fitness_cycles()) {
    RETURN_IF_ERROR(CheckCycles(keys, "task.pathway.fitness_cycles", keys.fitness_cycles()));
  }
  return std::make_unique<PathwayTask>(spec);
}

const bool kRegistered = RegisterTask(
    "pathway",
    {MakePathway,
     {"[task.pathway]\nscore = 'entropy'\ncycles = 20\ntuple = 2\n",
      "[task.pathway]\nscore = 'states'\noutputs = 3\ncycles = 8\nextra_step = 0.5\n",
      "[task.pathway]\nspiking = true\ncycles = 6\npositive_steps = 300\nnegative_steps = 300\n"}});

}  // namespace
}  // namespace neuromod::pathway
