#ifndef NEUROMOD_COMMON_MODELS_TASKS_DEVELOPMENTAL_TASK_H_
#define NEUROMOD_COMMON_MODELS_TASKS_DEVELOPMENTAL_TASK_H_

// What the tasks of the Developmental Network share. Each simulates one lifetime at a time, since
// the brain's vectors run across its own neurons.

#include <cstdint>
#include <string>
#include <vector>

#include "common/models/brains/developmental/brain.h"
#include "common/models/tasks/figures.h"
#include "common/models/tasks/measures.h"
#include "common/models/tasks/task.h"

namespace neuromod::dn {

struct Outcome {
  std::vector<double> score_parts;
  std::vector<double> measures;  // Needed only if they were asked for.
  int64_t steps = 0;
};

class DevelopmentalTask : public Task {
 public:
  absl::StatusOr<Outcomes> Live(absl::Span<const Life> lives, bool measure) const final;
  absl::StatusOr<v1::Trace> Trace(const Life& life) const final;

 protected:
  explicit DevelopmentalTask(const v1::Spec& spec);

  // Adds its figures to `trace`, unless that is null.
  virtual Outcome LiveOne(const Life& life, bool measure, v1::Trace* trace) const = 0;

  const v1::DevelopmentalBrain& brain_spec() const { return brain_spec_; }
  Parameters ParametersOf(const Life& life) const;

 private:
  v1::DevelopmentalBrain brain_spec_;
  Interface interface_;
};

// Whether the brain's keys agree with each other.
absl::Status CheckBrain(const v1::Spec& spec);

v1::TaskInfo MakeInfo(const std::vector<std::string>& measures, double solved_score);

// The points of a series.
struct Curve {
  std::vector<float> x, y;

  void Add(double new_x, double new_y) {
    x.push_back(static_cast<float>(new_x));
    y.push_back(static_cast<float>(new_y));
  }
};

// A long curve is thinned, to keep the trace small.
void AddSeries(v1::Figure& figure, const std::string& name, const Curve& curve, char glyph);

// A sheet with the weights of the first `neurons` neurons, or as many as keep the trace small. Each
// picture is `width` pixels wide, and white where its greatest weight is.
void AddWeightSheet(v1::Trace& trace, const std::string& title, const Synapses& synapses,
                    int neurons, int width, const std::vector<std::string>& names = {});

// The sheet of the motor neurons' unbiased weights, with Y laid out as a square.
void AddMotorSheet(v1::Trace& trace, const std::string& title, const Brain& brain,
                   const std::vector<std::string>& actions);

}  // namespace neuromod::dn

#endif  // NEUROMOD_COMMON_MODELS_TASKS_DEVELOPMENTAL_TASK_H_
