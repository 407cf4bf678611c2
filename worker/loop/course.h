#ifndef NEUROMOD_WORKER_LOOP_COURSE_H_
#define NEUROMOD_WORKER_LOOP_COURSE_H_

#include <array>
#include <deque>
#include <map>
#include <string>
#include <vector>

#include "common/models/spectator.h"
#include "proto/trace.pb.h"

namespace neuromod {

// Sums up a lifetime's rewards by trial if the task marks trials, or else by episode if there are
// several, or else by step. Its memory does not grow with the lifetime.
class CourseRecorder final : public Spectator {
 public:
  Interest interest() const override { return Interest::kRewards; }
  bool Touch(const char* /*name*/, std::span<float> /*values*/, int /*rows*/) override {
    return false;
  }
  void AfterStep(const SeenStep& step) override;
  void StartAgain() override { tracks_ = {}; }

  v1::Course Course() const;

 private:
  // The parts around an event that are shown.
  static constexpr int kBefore = 10, kAfter = 30;

  struct Point {
    double sum = 0;
    int parts = 0;
  };
  // The lifetime in one unit.
  struct Track {
    void EndPart();
    void Mark(const std::string& event);

    double open = 0;  // The reward of the part that has not ended.
    int64_t parts = 0;
    int parts_each = 1;
    std::vector<Point> points;
    std::deque<double> latest;
    std::map<std::string, std::array<Point, kBefore + kAfter>> aligned;
    std::deque<std::pair<std::string, int64_t>> recent;  // Events, each with the part after it.
  };

  std::array<Track, 3> tracks_;  // By step, episode and trial.
};

}  // namespace neuromod

#endif  // NEUROMOD_WORKER_LOOP_COURSE_H_
