// The faces task: its measures and figures. schooling.h has its rules.

#include <algorithm>
#include <memory>
#include <numeric>
#include <string>
#include <utility>
#include <vector>

#include "common/models/tasks/developmental_task.h"
#include "common/models/tasks/faces/schooling.h"
#include "common/models/tasks/faces/synthetic.h"

namespace neuromod::dn {
namespace {

// The points of the learning curve that the paper reports, in images taught.
constexpr int kEarly = 150, kLate = 450;
constexpr int kGuessWindow = 50;
constexpr int kTracedActions = 10, kTracedGuesses = 100;

struct Record {
  double idle_before = kDoesNotApply;
  double error_early = kDoesNotApply, error_late = kDoesNotApply,
         training_error_late = kDoesNotApply;
  std::vector<double> errors;  // Of each test in age 3.
  std::vector<int> guesses;    // For each image.
  Curve learning;
  std::vector<Curve> pain_levels;
};

double MeanGuesses(absl::Span<const int> guesses) {
  return std::accumulate(guesses.begin(), guesses.end(), 0.0) / static_cast<double>(guesses.size());
}

class FacesTask : public DevelopmentalTask {
 public:
  FacesTask(const v1::Spec& spec, ImageSet set)
      : DevelopmentalTask(spec), spec_(spec.task().faces()), album_(std::move(set)) {}

  v1::TaskInfo Info() const override {
    std::vector<std::string> measures = {
        "idle_before",        "error_150",     "error_450",    "error_final",
        "training_error_450", "guesses_early", "guesses_late", "classes"};
    if (synthetic()) measures.emplace_back("synthetic");
    return MakeInfo(measures, 0.9);
  }

 private:
  bool synthetic() const { return spec_.images().empty(); }

  Outcome LiveOne(const Life& life, bool measure, v1::Trace* trace) const override {
    Schooling school(spec_, brain_spec(), ParametersOf(life), album_, life);
    Record record;
    school.Infancy();
    const Schooling::Marks before = school.Examine(school.split().scored);
    record.idle_before = before.idle;
    record.learning.Add(0, 100 * before.error);
    if (trace != nullptr) {
      record.pain_levels.resize(std::min<size_t>(kTracedActions, Actions(school).size()));
    }
    Outcome outcome;
    for (int taught = 1; taught <= spec_.taught(); ++taught) {
      record.guesses.push_back(school.Teach([&] { NotePain(school.brain(), record.pain_levels); }));
      if (taught % spec_.test_every() == 0 || taught == spec_.taught()) {
        record.errors.push_back(school.Examine(school.split().scored).error);
        record.learning.Add(taught, 100 * record.errors.back());
      }
      if (measure && (taught == kEarly || taught == kLate)) {
        const int64_t steps = school.steps();
        Measure(taught, school, record);
        outcome.steps -= school.steps() - steps;  // A life's steps do not depend on `measure`.
      }
    }
    outcome.steps += school.steps();
    for (const double error : record.errors) {
      outcome.score_parts.push_back((1 - error) / static_cast<double>(record.errors.size()));
    }
    const absl::Span<const int> guesses = record.guesses;
    const size_t window = std::min<size_t>(kGuessWindow, guesses.size());
    outcome.measures = {record.idle_before,
                        record.error_early,
                        record.error_late,
                        record.errors.back(),
                        record.training_error_late,
                        MeanGuesses(guesses.first(window)),
                        MeanGuesses(guesses.last(window)),
                        static_cast<double>(school.split().classes.size())};
    if (synthetic()) outcome.measures.push_back(1);
    if (trace != nullptr) Draw(school, record, *trace);
    return outcome;
  }

  static void Measure(int taught, Schooling& school, Record& record) {
    (taught == kEarly ? record.error_early : record.error_late) =
        school.Examine(school.split().scored).error;
    if (taught == kLate) record.training_error_late = school.Examine(school.split().training).error;
  }

  static void NotePain(const Brain& brain, std::vector<Curve>& curves) {
    for (int action = 0; action < std::ssize(curves); ++action) {
      const int guess = static_cast<int>(curves[action].x.size()) + 1;
      if (guess <= kTracedGuesses) curves[action].Add(guess, brain.pain_levels()[action]);
    }
  }

  std::vector<std::string> Actions(const Schooling& school) const {
    std::vector<std::string> names = {"do nothing"};
    for (const int number : school.split().classes) {
      names.push_back(album_.set().classes()[number].name);
    }
    return names;
  }

  void Draw(const Schooling& school, const Record& record, v1::Trace& trace) const {
    const std::string label = synthetic() ? " (synthetic faces)" : "";
    const std::vector<std::string> actions = Actions(school);
    const Brain& brain = school.brain();
    AddSeries(AddFigure(trace, v1::Figure::LINES, "Test error" + label, "Images taught",
                        "Wrong guesses (%)"),
              "held-out images", record.learning, '*');
    AddWeightSheet(trace, "Y weights" + label, brain.hidden().bottom_up(),
                   brain.hidden().used_neurons(), spec_.width());
    AddMotorSheet(trace, "Z weights" + label, brain, actions);
    v1::Figure& pain = AddFigure(trace, v1::Figure::LINES, "Pain levels" + label,
                                 "Guesses since age 3 began", "Serotonin (0 to 1)");
    for (size_t i = 0; i < record.pain_levels.size(); ++i) {
      AddSeries(pain, actions[i], record.pain_levels[i], static_cast<char>('0' + i));
    }
  }

  const v1::Faces spec_;
  const Album album_;
};

absl::StatusOr<ImageSet> ImagesFor(const v1::Faces& spec, const DatasetSource& datasets) {
  if (spec.images().empty()) {
    absl::StatusOr<std::string> bytes = SyntheticFaces(spec);
    RETURN_IF_ERROR(InContext("task.faces.synthetic_images", bytes.status()));
    return ImageSet::Read(std::make_shared<const std::string>(*std::move(bytes)));
  }
  const auto bytes = datasets(spec.images());
  absl::StatusOr<ImageSet> set = bytes.ok() ? ImageSet::Read(*bytes) : bytes.status();
  RETURN_IF_ERROR(InContext("task.faces.images", set.status()));
  if (set->width() != spec.width() || set->height() != spec.height()) {
    return BadInput("task.faces.images: the set was stored at ", set->width(), " x ", set->height(),
                    " pixels, not ", spec.width(), " x ", spec.height(), "; give its folder again");
  }
  return set;
}

absl::StatusOr<std::unique_ptr<Task>> MakeFaces(const v1::Spec& spec,
                                                const DatasetSource& datasets) {
  RETURN_IF_ERROR(CheckBrain(spec));
  ASSIGN_OR_RETURN(ImageSet set, ImagesFor(spec.task().faces(), datasets));
  RETURN_IF_ERROR(CheckSplit(spec.task().faces(), set));
  return std::make_unique<FacesTask>(spec, std::move(set));
}

std::string FacesSample(absl::string_view reserve) {
  return absl::StrCat("[task.faces]\nreserve = '", reserve, "'", R"(
      width = 5
      height = 6
      classes = 6
      synthetic_classes = 12
      synthetic_images = 6
      watched = 10
      felt = 10
      taught = 30
      test_every = 5
      [parameters]
      c = { value = 20, min = 5, max = 40 }
  )");
}

const bool kFacesRegistered =
    RegisterTask("faces", {MakeFaces, {FacesSample("classes"), FacesSample("images")}});

}  // namespace
}  // namespace neuromod::dn
