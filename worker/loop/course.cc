#include "worker/loop/course.h"

#include <algorithm>
#include <cmath>

#include "common/models/notes.h"
#include "common/rpc/lives.h"

namespace neuromod {
namespace {

enum { kByStep, kByEpisode, kByTrial };
constexpr std::array kUnits = {"step", "episode", "trial"};

}  // namespace

void CourseRecorder::Track::EndPart() {
  if (parts == int64_t{kMostCoursePoints} * parts_each) {
    for (size_t k = 0; k < points.size() / 2; ++k) {
      points[k] = {points[2 * k].sum + points[2 * k + 1].sum,
                   points[2 * k].parts + points[2 * k + 1].parts};
    }
    points.resize(points.size() / 2);
    parts_each *= 2;
  }
  const auto add = [&](Point& point) { point = {point.sum + open, point.parts + 1}; };
  points.resize(parts / parts_each + 1);
  add(points.back());
  while (!recent.empty() && parts - recent.front().second == kAfter) recent.pop_front();
  for (const auto& [event, first] : recent) add(aligned[event][kBefore + parts - first]);
  latest.push_front(std::exchange(open, 0));
  if (latest.size() > kBefore) latest.pop_back();
  ++parts;
}

// An event counts once in a part, however often it is marked there.
void CourseRecorder::Track::Mark(const std::string& event) {
  if ((aligned.size() == kMostCourseEvents && !aligned.contains(event)) ||
      std::ranges::count(recent, std::pair(event, parts)) > 0)
    return;
  auto& around = aligned[event];
  for (size_t back = 0; back < latest.size(); ++back) {
    around[kBefore - 1 - back].sum += latest[back];
    ++around[kBefore - 1 - back].parts;
  }
  recent.emplace_back(event, parts);
}

void CourseRecorder::AfterStep(const SeenStep& step) {
  if (!step.rewardable) return;
  for (Track& track : tracks_) track.open += step.reward;
  tracks_[kByStep].EndPart();
  if (step.done) tracks_[kByEpisode].EndPart();
  std::vector<std::string> events;
  ReadEvents(step.note, [&](const std::string& event) { events.push_back(event); });
  if (std::erase(events, kTrialEvent) > 0) tracks_[kByTrial].EndPart();
  for (const std::string& event : events) {
    for (Track& track : tracks_) track.Mark(event);
  }
}

v1::Course CourseRecorder::Course() const {
  const int unit = tracks_[kByTrial].parts > 0     ? kByTrial
                   : tracks_[kByEpisode].parts > 1 ? kByEpisode
                                                   : kByStep;
  v1::Course course;
  course.set_unit(kUnits[unit]);
  course.set_parts_each(tracks_[unit].parts_each);
  const auto add = [&](const std::string& event, int first, const auto& points) {
    v1::Course::Curve& curve = *course.add_curves();
    curve.set_event(event);
    curve.set_first(first);
    for (const auto& [sum, parts] : points) curve.add_rewards(parts > 0 ? sum / parts : NAN);
  };
  add("", 0, tracks_[unit].points);
  for (const auto& [event, points] : tracks_[unit].aligned) add(event, -kBefore, points);
  return course;
}

}  // namespace neuromod
