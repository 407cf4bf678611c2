#include "common/models/tasks/task.h"

#include <algorithm>
#include <array>

#include "common/models/tasks/arena/kernel.h"
#include "common/models/tasks/arena/record.h"
#include "common/models/tasks/figures.h"

namespace neuromod::arena {
namespace {

constexpr int kPathSteps = 1000;   // In a figure of the vehicle's path.
constexpr int kDetailSteps = 600;  // In the figure that shows every step.
constexpr int kMostPoints = 500;   // In a curve over the whole life.

// The vehicle's path over some steps of one half, with what it ate and hit.
class PathFigure {
 public:
  PathFigure(v1::Trace& trace, const std::string& title, const World& world, Sense good, int begin,
             int end)
      : begin_(begin), end_(end) {
    v1::Figure& figure =
        AddFigure(trace, v1::Figure::PATH, absl::StrCat(title, ", steps ", begin + 1, " to ", end),
                  "x (arena sides)", "y (arena sides)");
    v1::Series& walls = AddSeries(figure, "wall", '#');
    for (const Point corner : {Point{0, 0}, {1, 0}, {1, 1}, {0, 1}, {0, 0}}) {
      AddPoint(walls, corner.x, corner.y);
    }
    path_ = &AddSeries(figure, "path", '.');
    v1::Series& good_objects = AddSeries(figure, "good object", 'o', true);
    v1::Series& bad_objects = AddSeries(figure, "bad object", 'x', true);
    for (const Point at : world.objects[good]) AddPoint(good_objects, at.x, at.y);
    for (const Point at : world.objects[1 - good]) AddPoint(bad_objects, at.x, at.y);
    ate_good_ = &AddSeries(figure, "ate good", 'O', true);
    ate_bad_ = &AddSeries(figure, "ate bad", 'X', true);
    hit_ = &AddSeries(figure, "hit wall", '!', true);
  }

  void Add(int t, Point at, const Vehicle::Step& step) {
    if (t < begin_ || t >= end_) return;
    AddPoint(*path_, at.x, at.y);
    if (step.good > 0) AddPoint(*ate_good_, at.x, at.y);
    if (step.bad > 0) AddPoint(*ate_bad_, at.x, at.y);
    if (step.hit) AddPoint(*hit_, at.x, at.y);
  }

 private:
  int begin_, end_;
  v1::Series *path_, *ate_good_, *ate_bad_, *hit_;
};

// Weights, modulation and meals over the whole life. A point stands for one stretch or more.
class LifeFigures {
 public:
  LifeFigures(v1::Trace& trace, const World& world)
      : last_step_(world.keys.steps()),
        point_steps_(kStretchSteps * ((world.stretches.size() - 1) / kMostPoints + 1)) {
    v1::Figure& weights =
        AddFigure(trace, v1::Figure::LINES, "Weights", "step", "excitatory less inhibitory weight");
    constexpr std::array<const char*, 3> kSenses = {"A", "B", "wall"};
    for (int j = 0; j < kInputs; ++j) {
      net_[j] = &AddSeries(weights, absl::StrCat(kSenses[j / 2], j % 2 == 0 ? " left" : " right"),
                           "AaBbWw"[j]);
    }
    eta_ = &AddSeries(AddFigure(trace, v1::Figure::LINES, "Modulation", "step", "mean modulation"),
                      "modulation", '*');
    v1::Figure& events =
        AddFigure(trace, v1::Figure::LINES, "Meals and hits", "step", "count per 1,000 steps");
    good_ = &AddSeries(events, "ate good", 'O');
    bad_ = &AddSeries(events, "ate bad", 'X');
    hits_ = &AddSeries(events, "hit wall", '!');
  }

  void Add(const Stretch& stretch, const Tally& tally) {
    window_.Add(stretch, tally);
    if (window_.steps < point_steps_ && stretch.end < last_step_) return;
    for (int j = 0; j < kInputs; ++j) AddPoint(*net_[j], stretch.end, tally.net[j]);
    AddPoint(*eta_, stretch.end, window_.PerStep(window_.eta));
    AddPoint(*good_, stretch.end, 1000 * window_.PerStep(window_.good));
    AddPoint(*bad_, stretch.end, 1000 * window_.PerStep(window_.bad));
    AddPoint(*hits_, stretch.end, 1000 * window_.PerStep(window_.hits));
    window_ = {};
  }

 private:
  int last_step_, point_steps_;
  Window window_;
  std::array<v1::Series*, kInputs> net_;
  v1::Series *eta_, *good_, *bad_, *hits_;
};

class ArenaTask : public Task {
 public:
  explicit ArenaTask(const v1::Spec& spec) : world_(spec) {}

  v1::TaskInfo Info() const override {
    v1::TaskInfo info;
    NameMeasures(Record(world_, 0).Measures(), info);
    info.set_solved_score(28);
    return info;
  }

  absl::StatusOr<Outcomes> Live(absl::Span<const Life> lives, bool measure) const override {
    std::vector<Record> records;
    records.reserve(lives.size());
    for (const Life& life : lives) records.emplace_back(world_, life.index);
    const auto [watched, rest] = SplitWatched(lives);
    for (size_t life = 0; life < watched.size(); ++life) {
      Vehicle vehicle(world_, watched[life]);
      for (const Stretch& stretch : world_.stretches)
        records[life].Add(stretch, vehicle.Live(stretch));
    }
    LiveInLanes(
        world_, rest, measure,
        [&, first = watched.size()](size_t life, const Stretch& stretch, const Tally& tally) {
          records[first + life].Add(stretch, tally);
        });
    Outcomes outcomes;
    for (const Record& record : records) {
      outcomes.scores.push_back(record.Score());
      if (measure) AppendMeasures(record.Measures(), outcomes);
      outcomes.steps += world_.keys.steps();
    }
    return outcomes;
  }

  absl::StatusOr<v1::Trace> Trace(const Life& life) const override {
    v1::Trace trace;
    const auto [birth, change, death] = world_.halves;
    const Sense first = world_.GoodType(life.index, 0), second = world_.GoodType(life.index, 1);
    std::array paths = {
        PathFigure(trace, "Path at the end", world_, second, std::max(change, death - kPathSteps),
                   death),
        PathFigure(trace, "Path from birth", world_, first, birth, std::min(change, kPathSteps)),
        PathFigure(trace, "Path before the switch", world_, first,
                   std::max(birth, change - kPathSteps), change)};
    LifeFigures curves(trace, world_);
    v1::Figure& detail =
        AddFigure(trace, v1::Figure::LINES, "Output and modulation from birth", "step", "level");
    v1::Series& output = AddSeries(detail, "output", '.');
    v1::Series& eta = AddSeries(detail, "modulation", '*');

    Vehicle vehicle(world_, life);
    Record record(world_, life.index);
    for (const Stretch& stretch : world_.stretches) {
      const Tally tally = vehicle.Live(stretch, [&](int t, const Vehicle::Step& step) {
        for (PathFigure& path : paths) path.Add(t, vehicle.place(), step);
        if (t >= kDetailSteps) return;
        AddPoint(output, t + 1, vehicle.brain().output(0).activity);
        AddPoint(eta, t + 1, step.eta);
      });
      record.Add(stretch, tally);
      curves.Add(stretch, tally);
    }
    trace.set_score(record.Score());
    for (const int half : {0, 1}) trace.add_score_parts(record.ScorePart(half));
    return trace;
  }

 private:
  World world_;
};

absl::StatusOr<std::unique_ptr<Task>> MakeArena(const v1::Spec& spec, const DatasetSource&) {
  const v1::Arena& keys = spec.task().arena();
  if (keys.has_switch_after() && keys.switch_after() >= keys.steps()) {
    return BadInput("task.arena.switch_after: ", keys.switch_after(), " is not less than the ",
                    keys.steps(), " of task.arena.steps");
  }
  return std::make_unique<ArenaTask>(spec);
}

const bool kRegistered = RegisterTask(
    "arena", {MakeArena,
              {"[task.arena]\nsteps = 1000\n",
               "[task.arena]\nsteps = 650\ninverted_motor = true\nmoving_objects = true\n"}});

}  // namespace
}  // namespace neuromod::arena
