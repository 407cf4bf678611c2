#ifndef NEUROMOD_COMMON_MODELS_BRAINS_FILE_FORMULAS_WRITTEN_H_
#define NEUROMOD_COMMON_MODELS_BRAINS_FILE_FORMULAS_WRITTEN_H_

// A brain file with its open formulas filled in.

#include <string>
#include <vector>

#include "common/base/status.h"
#include "common/models/brains/file/language/lower.h"
#include "proto/network.pb.h"

namespace neuromod::brain_file {

// Fails with "formulas: cause" unless there is one that fits each.
absl::Status CheckFormulas(const std::vector<OpenFormula>& open,
                           const std::vector<std::string>& formulas);

// The recipe's file, in which each call of self.formula goes to a function that stands before its
// class, and its settings have the recipe's values. A gene that is a single number has the
// network's value as its mean. An array keeps its call, which fits any size of task.
absl::StatusOr<std::string> WrittenOut(const Recipe& recipe, const v1::Network& network);

}  // namespace neuromod::brain_file

#endif  // NEUROMOD_COMMON_MODELS_BRAINS_FILE_FORMULAS_WRITTEN_H_
