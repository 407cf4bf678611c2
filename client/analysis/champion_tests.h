#ifndef NEUROMOD_CLIENT_ANALYSIS_CHAMPION_TESTS_H_
#define NEUROMOD_CLIENT_ANALYSIS_CHAMPION_TESTS_H_

#include <optional>
#include <string>
#include <vector>

#include "common/text/json.h"
#include "common/traits/task.h"
#include "proto/control.pb.h"

namespace neuromod {

// The results of one champion's analysis, each with its change from the first, which is of the
// champion as it is. Scores of lifetimes of different lengths are compared at the champion's
// length.
class ChampionTests {
 public:
  // Takes the tests of a finished run of the analysis.
  void Add(const v1::RunDetail& run);

  // The champion's measures, and a row for each test.
  std::string Text() const;
  // A list of the tests, each with its "scaled_mean" and "change".
  Json ToJson() const;

  // Of each test after the first that has one.
  std::vector<std::pair<std::string, double>> Changes() const;

 private:
  struct Test {
    v1::TestResult result;
    std::optional<LifetimeLength> length;
    Json other_task_keys;  // All but the key of that length.

    // In each trial or episode, for a task that counts them.
    double ActionsInPart() const;
    double ScorePerAction() const;
  };

  double ScaledScore(const Test& test) const;
  // Whether its keys made each trial or episode longer or shorter. Only the user knows whether the
  // score should then grow with that length, so the test has no one change.
  bool ResizesParts(const Test& test) const;
  Json Change(const Test& test) const;

  std::vector<Test> tests_;
};

}  // namespace neuromod

#endif  // NEUROMOD_CLIENT_ANALYSIS_CHAMPION_TESTS_H_
