#ifndef NEUROMOD_SERVER_WEB_ARMS_H_
#define NEUROMOD_SERVER_WEB_ARMS_H_

#include <span>
#include <string>
#include <vector>

#include "common/rpc/control.h"

namespace neuromod {

struct RunsOfArm {
  std::string label;  // No two arms have the same. A study's only arm has the study's name.
  std::vector<v1::RunStatus> runs;
  // A run that tests several networks is in an arm for each. This is then the label of the arm's
  // test, and each run's `test_score` and `solved` are that test's.
  std::string test = {};

  // The runs that count. One that is being extended still has the score that it had before.
  std::vector<v1::RunStatus> Done() const;
};

// Inputs and groups of neurons are the same in every champion. Single neurons are not.
bool NamesANeuron(absl::string_view test);

// The arms of some studies, in order. Those of several studies are labelled by the keys in which
// they differ. The same analysis of several champions of one arm is one arm.
absl::StatusOr<std::vector<RunsOfArm>> ReadArms(Control& control,
                                                const std::vector<int64_t>& studies);

// How to compare scores that are sums over lifetimes of different lengths.
struct ArmScales {
  std::vector<double> factors;  // For each arm, what brings its scores to the first arm's length.
  std::string per = {};         // That length, as "per 100 trials". Empty if all factors are 1.
};
absl::StatusOr<ArmScales> ScalesOf(Control& control, std::span<const RunsOfArm> arms);

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_WEB_ARMS_H_
