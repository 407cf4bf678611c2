#include "server/run/curves.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <map>

#include "common/rpc/lives.h"
#include "common/spec/interface.h"

namespace neuromod {

bool IsUsableCourse(const v1::Course& course) {
  const auto usable = [](const v1::Course::Curve& curve) {
    return (curve.event().empty() || IsPlainName(curve.event())) &&
           curve.rewards_size() <= kMostCoursePoints &&
           std::abs(int64_t{curve.first()}) <= kMostCoursePoints;
  };
  return IsPlainName(course.unit()) && course.parts_each() > 0 &&
         std::has_single_bit<unsigned>(course.parts_each()) &&
         course.curves_size() <= 1 + kMostCourseEvents &&
         std::ranges::all_of(course.curves(), usable);
}

std::vector<CurvePoint> CurvesOf(const std::vector<v1::Course>& courses) {
  // A lifetime that ended before its first trial has its steps in place of trials, and is left out.
  std::string unit = "step";
  for (const v1::Course& course : courses) {
    if (course.unit() == "trial" || (course.unit() == "episode" && unit == "step"))
      unit = course.unit();
  }
  int widest = 1;
  for (const v1::Course& course : courses) {
    if (course.unit() == unit) widest = std::max(widest, course.parts_each());
  }
  std::map<std::pair<std::string, int64_t>, Sample> samples;
  for (const v1::Course& course : courses) {
    for (int c = 0; c < course.curves_size() && course.unit() == unit; ++c) {
      const v1::Course::Curve& curve = course.curves(c);
      const int merged = curve.event().empty() ? widest / course.parts_each() : 1;
      for (int k = 0; k < curve.rewards_size(); k += merged) {
        const auto first = curve.rewards().begin() + k;
        const double mean = Mean(Sample(first, first + std::min(merged, curve.rewards_size() - k)));
        const int64_t position =
            curve.event().empty() ? int64_t{k} * course.parts_each() : curve.first() + k;
        if (std::isfinite(mean)) samples[{curve.event(), position}].push_back(mean);
      }
    }
  }
  std::vector<CurvePoint> points;
  points.reserve(samples.size());
  for (const auto& [place, sample] : samples) {
    points.push_back({place.first, unit, place.second, place.first.empty() ? widest : 1,
                      static_cast<int>(sample.size()), Mean(sample), StudentsInterval(sample)});
  }
  return points;
}

}  // namespace neuromod
