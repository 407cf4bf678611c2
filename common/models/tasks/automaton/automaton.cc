#include "common/models/tasks/automaton/automaton.h"

#include <algorithm>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "common/models/brains/developmental/predictor.h"
#include "common/models/tasks/developmental_task.h"

namespace neuromod::dn {
namespace {

// A teacher with a very unlucky automaton gives up on the last transitions after this many steps.
constexpr int kLongestWalk = 1000000;

struct Lesson {
  int steps = 0;
  int repeats = 0, wrong_repeats = 0;  // Of transitions that had occurred before.
  int wrong_symbols = 0;               // Of all steps, if the network predicts.
  Curve seen, wrong, neurons;          // Counts over the steps, for a trace.
};

int Likeliest(absl::Span<const float> prediction) {
  return static_cast<int>(std::ranges::max_element(prediction) - prediction.begin());
}

class AutomatonTask : public DevelopmentalTask {
 public:
  explicit AutomatonTask(const v1::Spec& spec)
      : DevelopmentalTask(spec),
        spec_(spec.task().automaton()),
        symbols_(spec_.symbols(), spec_.symbols()) {
    symbols_.matrix().setIdentity();
  }

  v1::TaskInfo Info() const override {
    std::vector<std::string> measures = {"repeat_error", "free_error", "used_neurons"};
    if (spec_.predict()) measures.emplace_back("symbol_error");
    // What a network with no error scores with up to four neurons for each transition. The spare
    // ones may not cost more than kMostSlack, or a large automaton would pass with any error.
    constexpr double kMostSlack = 0.075;
    const double needed = spec_.states() * spec_.symbols() * spec_.neuron_cost();
    return MakeInfo(measures, std::max(1 - 4 * needed, 1 - needed - kMostSlack));
  }

 private:
  Outcome LiveOne(const Life& life, bool /*measure*/, v1::Trace* trace) const override {
    Random world(life.seed);
    Random birth(world.Bits());
    const Parameters parameters = ParametersOf(life);
    Brain brain(brain_spec(), parameters,
                {.inputs = spec_.symbols(), .actions = spec_.states(), .spectator = life.spectator},
                birth);
    const Eigen::MatrixXi automaton = RandomAutomaton(spec_.states(), spec_.symbols(), world);
    const Lesson lesson = Teach(automaton, brain, parameters.mu, world, trace != nullptr);
    const double free_error = RunFree(automaton, brain, world);
    if (trace != nullptr) Draw(lesson, brain, *trace);
    const double repeat_error =
        lesson.repeats > 0 ? 1.0 * lesson.wrong_repeats / lesson.repeats : kDoesNotApply;
    std::vector<double> measures = {repeat_error, free_error, 1.0 * brain.hidden().used_neurons()};
    if (spec_.predict()) measures.push_back(1.0 * lesson.wrong_symbols / lesson.steps);
    return {.score_parts = {1 - free_error, -parameters.c * spec_.neuron_cost()},
            .measures = measures,
            .steps = lesson.steps + spec_.words() * spec_.word_length()};
  }

  Lesson Teach(const Eigen::MatrixXi& automaton, Brain& brain, float mu, Random& random,
               bool draw) const {
    Lesson lesson;
    std::optional<Predictor> predictor;
    if (spec_.predict()) predictor.emplace(brain_spec(), mu, brain.hidden(), spec_.symbols());
    Eigen::MatrixXi visits = Eigen::MatrixXi::Zero(automaton.rows(), automaton.cols());
    int state = 0, seen = 0;
    while (lesson.steps < (seen < visits.size() ? kLongestWalk : spec_.steps())) {
      const int symbol = TeachersSymbol(state, random);
      const int next = automaton(state, symbol);
      brain.See(symbols_.row(symbol));
      brain.Sense(state, /*learn=*/true);
      if (predictor) {
        if (Likeliest(predictor->prediction()) != symbol) ++lesson.wrong_symbols;
        predictor->Follow(symbols_.row(symbol));
      }
      if (visits(state, symbol)++ == 0) {
        ++seen;
      } else {
        ++lesson.repeats;
        if (brain.Act() != next) ++lesson.wrong_repeats;
      }
      brain.Reinforce(next, 0, 0);
      state = next;
      ++lesson.steps;
      if (!draw) continue;
      lesson.seen.Add(lesson.steps, seen);
      lesson.wrong.Add(lesson.steps, lesson.wrong_repeats);
      lesson.neurons.Add(lesson.steps, brain.hidden().used_neurons());
    }
    return lesson;
  }

  int TeachersSymbol(int state, Random& random) const {
    // Without a habit no chance is drawn, which would shift the random stream.
    if (spec_.habit() > 0 && random.Chance(spec_.habit())) return state % spec_.symbols();
    return random.Below(spec_.symbols());
  }

  // The share of wrong states.
  double RunFree(const Eigen::MatrixXi& automaton, Brain& brain, Random& random) const {
    int wrong = 0;
    for (int word = 0; word < spec_.words(); ++word) {
      int state = 0, believed = 0;
      for (int i = 0; i < spec_.word_length(); ++i) {
        const int symbol = random.Below(spec_.symbols());
        brain.See(symbols_.row(symbol));
        brain.Sense(believed, /*learn=*/false);
        believed = brain.Act();
        state = automaton(state, symbol);
        if (believed != state) ++wrong;
      }
    }
    return 1.0 * wrong / (spec_.words() * spec_.word_length());
  }

  void Draw(const Lesson& lesson, const Brain& brain, v1::Trace& trace) const {
    v1::Figure& figure =
        AddFigure(trace, v1::Figure::LINES, "Learning the automaton", "Steps taught", "Count");
    AddSeries(figure, "Y neurons in use", lesson.neurons, 'y');
    AddSeries(figure, "Transitions seen", lesson.seen, '*');
    AddSeries(figure, "Errors on seen transitions", lesson.wrong, 'x');
    std::vector<std::string> states(spec_.states());
    for (int i = 0; i < spec_.states(); ++i) states[i] = absl::StrCat("state ", i);
    AddMotorSheet(trace, "Z weights", brain, states);
  }

  const v1::Automaton spec_;
  Table symbols_;  // One-hot.
};

absl::StatusOr<std::unique_ptr<Task>> MakeAutomaton(const v1::Spec& spec, const DatasetSource&) {
  RETURN_IF_ERROR(CheckBrain(spec));
  return std::make_unique<AutomatonTask>(spec);
}

const bool kAutomatonRegistered = RegisterTask("automaton", {MakeAutomaton, {R"(
    [task.automaton]
    states = 5
    symbols = 3
    steps = 100
    words = 5
    word_length = 20
)"}});

}  // namespace

Eigen::MatrixXi RandomAutomaton(int states, int symbols, Random& random) {
  Eigen::MatrixXi next(states, symbols);
  for (int state = 0; state < states; ++state) {
    next(state, 0) = (state + 1) % states;
    for (int symbol = 1; symbol < symbols; ++symbol) next(state, symbol) = random.Below(states);
  }
  return next;
}

}  // namespace neuromod::dn
