#include "common/models/tasks/developmental_task.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <type_traits>

namespace neuromod::dn {
namespace {

double ScoreOf(const Outcome& outcome) {
  return std::accumulate(outcome.score_parts.begin(), outcome.score_parts.end(), 0.0);
}

}  // namespace

DevelopmentalTask::DevelopmentalTask(const v1::Spec& spec)
    : brain_spec_(spec.network().developmental()), interface_(InterfaceOf(spec)) {}

absl::StatusOr<Outcomes> DevelopmentalTask::Live(absl::Span<const Life> lives, bool measure) const {
  Outcomes all;
  for (const Life& life : lives) {
    const Outcome one = LiveOne(life, measure, nullptr);
    all.scores.push_back(ScoreOf(one));
    if (measure) all.measures.insert(all.measures.end(), one.measures.begin(), one.measures.end());
    all.steps += one.steps;
  }
  return all;
}

absl::StatusOr<v1::Trace> DevelopmentalTask::Trace(const Life& life) const {
  v1::Trace trace;
  const Outcome outcome = LiveOne(life, false, &trace);
  trace.set_score(ScoreOf(outcome));
  trace.mutable_score_parts()->Add(outcome.score_parts.begin(), outcome.score_parts.end());
  return trace;
}

Parameters DevelopmentalTask::ParametersOf(const Life& life) const {
  // A task declares only the parameters that matter to it.
  const auto read = [&](absl::string_view name, auto& value) {
    const int index = interface_.IndexOf(name);
    if (index < 0) return;
    value = static_cast<std::decay_t<decltype(value)>>(life.network->parameters[index]);
  };
  Parameters parameters;
  read("c", parameters.c);
  read("k", parameters.k);
  read("tau", parameters.tau);
  read("mu", parameters.mu);
  read("alpha", parameters.alpha);
  read("beta", parameters.beta);
  read("gamma", parameters.gamma);
  read("novelty", parameters.novelty);
  read("practice", parameters.practice);
  read("initial_age", parameters.initial_age);
  return parameters;
}

absl::Status CheckBrain(const v1::Spec& spec) {
  const v1::DevelopmentalBrain& brain = spec.network().developmental();
  if (brain.amnesia_to() > brain.amnesia_from()) return absl::OkStatus();
  return BadInput("network.developmental.amnesia_to: must be above amnesia_from, which is ",
                  brain.amnesia_from());
}

v1::TaskInfo MakeInfo(const std::vector<std::string>& measures, double solved_score) {
  v1::TaskInfo info;
  for (const std::string& name : measures) info.add_measures()->set_name(name);
  info.set_solved_score(solved_score);
  return info;
}

void AddSeries(v1::Figure& figure, const std::string& name, const Curve& curve, char glyph) {
  constexpr size_t kMostPoints = 1024;
  v1::Series& series = neuromod::AddSeries(figure, name, glyph);
  const size_t every = (curve.x.size() + kMostPoints - 1) / kMostPoints;
  for (size_t i = 0; i < curve.x.size(); i += every) AddPoint(series, curve.x[i], curve.y[i]);
}

void AddWeightSheet(v1::Trace& trace, const std::string& title, const Synapses& synapses,
                    int neurons, int width, const std::vector<std::string>& names) {
  constexpr size_t kMostBytes = 300000;
  v1::Figure& figure = AddFigure(trace, v1::Figure::IMAGES, title, "", "");
  size_t bytes = 0;
  for (int neuron = 0; neuron < neurons && bytes < kMostBytes; ++neuron) {
    const Eigen::RowVectorXf weights = synapses.Weights(neuron);
    const float white = weights.maxCoeff();
    std::string pixels((weights.size() + width - 1) / width * width, '\0');
    for (int i = 0; i < weights.size(); ++i) {
      if (weights[i] > 0) pixels[i] = static_cast<char>(std::lround(weights[i] / white * 255));
    }
    v1::Image& image = *figure.add_images();
    if (!names.empty()) image.set_name(names[neuron]);
    image.set_width(width);
    image.set_pixels(std::move(pixels));
    bytes += image.ByteSizeLong();
  }
}

void AddMotorSheet(v1::Trace& trace, const std::string& title, const Brain& brain,
                   const std::vector<std::string>& actions) {
  const double side = std::ceil(std::sqrt(brain.unbiased().Weights(0).size()));
  AddWeightSheet(trace, title, brain.unbiased(), static_cast<int>(actions.size()),
                 static_cast<int>(side), actions);
}

}  // namespace neuromod::dn
