#ifndef NEUROMOD_COMMON_MODELS_BRAINS_FILE_LANGUAGE_LOWER_H_
#define NEUROMOD_COMMON_MODELS_BRAINS_FILE_LANGUAGE_LOWER_H_

#include <map>
#include <string>
#include <vector>

#include "common/base/status.h"
#include "common/models/engine/program.h"
#include "common/network/probe.h"
#include "proto/tasks/external.pb.h"

namespace neuromod::brain_file {

// All that a program depends on.
struct Recipe {
  std::string name, source;
  std::map<std::string, v1::ExternalValue> settings = {};
  int observations = 0, actions = 1;
  std::vector<int> choices = {};
  std::vector<VariableLesion> lesions = {};
  std::vector<std::string> formulas = {};  // For the open ones. One that is missing gives 0.
  bool keeps_locals = false;               // Those of `step` and its methods, as variables.
};

// Fails with "network.brain: name:line:column: cause", or "network.settings.NAME: cause".
absl::StatusOr<Program> Lower(const Recipe& recipe);

}  // namespace neuromod::brain_file

#endif  // NEUROMOD_COMMON_MODELS_BRAINS_FILE_LANGUAGE_LOWER_H_
