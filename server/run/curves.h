#ifndef NEUROMOD_SERVER_RUN_CURVES_H_
#define NEUROMOD_SERVER_RUN_CURVES_H_

// The curve of learning within a life, from the courses of a test's lifetimes.

#include <optional>
#include <string>
#include <vector>

#include "common/numeric/quantiles.h"
#include "proto/trace.pb.h"

namespace neuromod {

// A row of the table `curves`.
struct CurvePoint {
  std::string event, unit;
  int64_t position = 0;  // Its first part: from birth, or from the event.
  int parts = 1, lifetimes = 0;
  double mean = 0;
  std::optional<Interval> interval;
};

bool IsUsableCourse(const v1::Course& course);

// Each lifetime counts once at each point that it reaches.
std::vector<CurvePoint> CurvesOf(const std::vector<v1::Course>& courses);

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_RUN_CURVES_H_
