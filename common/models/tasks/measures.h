#ifndef NEUROMOD_COMMON_MODELS_TASKS_MEASURES_H_
#define NEUROMOD_COMMON_MODELS_TASKS_MEASURES_H_

// Lets a task write each measure's name beside its formula, in one list.

#include <limits>
#include <vector>

#include "common/models/tasks/task.h"

namespace neuromod {

inline constexpr double kDoesNotApply = std::numeric_limits<double>::quiet_NaN();

struct Measurement {
  const char* name;
  double value;
  bool median = false;
};

// Gives `info` the names of any life's measurements.
inline void NameMeasures(const std::vector<Measurement>& measurements, v1::TaskInfo& info) {
  for (const Measurement& measurement : measurements) {
    v1::TaskInfo::Measure& measure = *info.add_measures();
    measure.set_name(measurement.name);
    measure.set_median(measurement.median);
  }
}

// Gives `outcomes` the values of the next life.
inline void AppendMeasures(const std::vector<Measurement>& measurements, Outcomes& outcomes) {
  for (const Measurement& measurement : measurements) {
    outcomes.measures.push_back(measurement.value);
  }
}

// A sum and what it is a sum over.
struct Average {
  void Add(double amount, double over = 1) {
    sum += amount;
    count += over;
  }
  double value() const { return count > 0 ? sum / count : kDoesNotApply; }

  double sum = 0, count = 0;
};

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_MODELS_TASKS_MEASURES_H_
