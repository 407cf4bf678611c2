#include "common/models/tasks/bee/story.h"

#include <cmath>

#include "common/models/tasks/bee/flight.h"
#include "common/models/tasks/figures.h"
#include "common/models/tasks/steered.h"

namespace neuromod::bee {
namespace {

// These keep the trace of the longest lifetime under 1 MB.
constexpr int kCloseUpSteps = 300;
constexpr int kMostWeightSamples = 600;

// The rows of the figure of choices, each choice beside the row that says when it is right.
enum Row { kBlueIsBetter, kOnBlue, kOnYellow, kYellowIsBetter, kOutside, kLost };

Row RowOf(const Arrival& arrival) {
  if (arrival.lost) return kLost;
  if (arrival.colour == Colour::kGrey) return kOutside;
  return arrival.colour == Colour::kBlue ? kOnBlue : kOnYellow;
}

class Storyteller {
 public:
  Storyteller(const World& world, const std::vector<std::string>& inputs, const Life& life)
      : first_swap_(Season(world, life.seed).phases[0].end),
        weight_stride_((world.flights + kMostWeightSamples - 1) / kMostWeightSamples) {
    v1::Figure& choices =
        AddFigure(trace_, v1::Figure::EVENTS, "Choices", "flight", "flowers and landing");
    for (const char* row :
         {"blue is better", "on blue", "on yellow", "yellow is better", "outside", "lost"}) {
      choices.add_rows(row);
    }
    better_ = &AddSeries(choices, "better colour", '=');
    empty_ = &AddSeries(choices, "no nectar", '.');
    paid_ = &AddSeries(choices, "nectar", 'o');
    nectar_ =
        &AddSeries(AddFigure(trace_, v1::Figure::BARS, "Nectar", "flight", "nectar (microlitres)"),
                   "nectar", '#');
    by_flight_ =
        &AddFigure(trace_, v1::Figure::LINES, "Weights into the output", "flight", "weight");
    above_ = &AddSeries(
        AddFigure(trace_, v1::Figure::PATH, "One flight from above", "x (m)", "y (m)"), "bee", '*');
    side_ = &AddSeries(AddFigure(trace_, v1::Figure::PATH, "One flight from the side",
                                 "ground covered (m)", "height (m)"),
                       "bee", '*');
    const std::string step = "steps since the first swap";
    v1::Figure& modulation = AddFigure(trace_, v1::Figure::LINES, "Modulation", step, "modulation");
    modulation_ = &AddSeries(modulation, "at the output", '*');
    landings_ = &AddSeries(modulation, "landing", 'o', /*points=*/true);
    by_step_ = &AddFigure(trace_, v1::Figure::LINES, "Weights step by step", step, "weight");
    for (int input = 0; input < life.network->inputs; ++input) {
      if (life.network->weights(0, input) == 0) continue;
      connected_.push_back(input);
      for (v1::Figure* figure : {by_flight_, by_step_}) {
        AddSeries(*figure, inputs[input], static_cast<char>('1' + input));
      }
    }
  }

  void OnStep(const Moment& moment) {
    if (moment.flight == first_swap_) FollowPath(moment.bee);
    const int step = modulation_->y_size();
    if (moment.brain == nullptr || moment.flight < first_swap_ || step == kCloseUpSteps) return;
    modulation_->add_y(moment.brain->modulation());
    if (moment.bee.height == 0) AddPoint(*landings_, step, moment.brain->modulation());
    AddWeights(by_step_, step, moment.brain);
  }

  void OnArrival(const Moment& moment, const Arrival& arrival) {
    trace_.add_score_parts(arrival.nectar);
    AddPoint(*better_, moment.flight, arrival.blue_is_better ? kBlueIsBetter : kYellowIsBetter);
    AddPoint(arrival.nectar > 0 ? *paid_ : *empty_, moment.flight, RowOf(arrival));
    nectar_->add_y(static_cast<float>(arrival.nectar));
    if (moment.flight % weight_stride_ == 0) AddWeights(by_flight_, moment.flight, moment.brain);
  }

  // Leaves out what has nothing to show.
  v1::Trace Finish(double score) && {
    trace_.set_score(score);
    auto& figures = *trace_.mutable_figures();
    for (v1::Figure& figure : figures) {
      if (figure.kind() == v1::Figure::PATH) MarkStart(figure);
      auto& series = *figure.mutable_series();
      series.erase(std::remove_if(series.begin(), series.end(),
                                  [](const v1::Series& one) { return one.y().empty(); }),
                   series.end());
    }
    figures.erase(std::remove_if(figures.begin(), figures.end(),
                                 [](const v1::Figure& one) { return one.series().empty(); }),
                  figures.end());
    return std::move(trace_);
  }

 private:
  static void MarkStart(v1::Figure& figure) {
    const v1::Series& path = figure.series(0);
    if (path.y().empty()) return;
    AddPoint(AddSeries(figure, "start", 'S', /*points=*/true), path.x(0), path.y(0));
  }

  void FollowPath(const Bee& bee) {
    if (const int last = above_->x_size() - 1; last >= 0) {
      const float dx = bee.x - above_->x(last), dy = bee.y - above_->y(last);
      ground_covered_ += std::sqrt(dx * dx + dy * dy);
    }
    AddPoint(*above_, bee.x, bee.y);
    AddPoint(*side_, ground_covered_, bee.height);
  }

  void AddWeights(v1::Figure* figure, int x, const forager::Brain* brain) const {
    for (int i = 0; i < figure->series_size(); ++i) {
      AddPoint(*figure->mutable_series(i), x, brain->weights()(0, connected_[i]));
    }
  }

  int first_swap_, weight_stride_;
  std::vector<int> connected_;  // The inputs that reach the output.
  float ground_covered_ = 0;
  v1::Trace trace_;
  v1::Figure *by_flight_, *by_step_;
  v1::Series *better_, *empty_, *paid_, *nectar_, *above_, *side_, *modulation_, *landings_;
};

}  // namespace

v1::Trace TellStory(const v1::Spec& spec, const Life& life) {
  const World world(spec);
  Storyteller teller(world, InterfaceOf(spec).inputs, life);
  const Observer observer = {
      [&](const Moment& moment) { teller.OnStep(moment); },
      [&](const Moment& moment, const Arrival& arrival) { teller.OnArrival(moment, arrival); }};
  const double score =
      !spec.network().has_file()
          ? Nectar(world, LivePlainly(world, life, observer))
          : LiveSteered(
                spec, {life}, [&](const Life&) { return Flyer(world, life, observer); },
                [&](const Flyer& flyer) { return Nectar(world, flyer.tallies()); })
                .scores[0];
  return std::move(teller).Finish(score);
}

}  // namespace neuromod::bee
