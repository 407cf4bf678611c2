#ifndef NEUROMOD_COMMON_MODELS_BRAINS_FILE_LANGUAGE_WATCHED_VARIABLES_H_
#define NEUROMOD_COMMON_MODELS_BRAINS_FILE_LANGUAGE_WATCHED_VARIABLES_H_

// The variables of `step` as a replay and a lesion know them.

#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "common/models/brains/file/language/graph.h"
#include "common/network/probe.h"

namespace neuromod::brain_file {

class WatchedVariables {
 public:
  WatchedVariables(Program& program, Graph& graph, std::vector<VariableLesion> lesions)
      : program_(program), graph_(graph), lesions_(std::move(lesions)) {}

  // `attributes` are the names that `self` has, or will have by the end of the step.
  void BeginStep(std::set<std::string> attributes) { attributes_ = std::move(attributes); }
  // What an attribute with a lesion holds at the start of the step.
  void Begins(const std::string& name, const Array& value) { before_[name] = value; }

  // A local of `step` has its own name unless an attribute has that. Any other is METHOD.NAME.
  std::string NameOfLocal(const std::string& method, const std::string& name) const;
  bool HasLesion(const std::string& name) const;

  // What a variable holds once it is given `value`.
  Array Assigned(const std::string& name, const Array& value);
  void NoteLocal(const std::string& name, const Array& value);

  std::vector<std::string> Locals() const;
  // Adds each to the program's variables, with its last value.
  void KeepLocals();

 private:
  // A new variable that is 0 at birth. Returns its place, and what it held before this step.
  std::pair<size_t, Array> Remember(const Shape& shape);
  int Settled(const Array& value);
  Array HasBegun(int step);

  Program& program_;
  Graph& graph_;
  const std::vector<VariableLesion> lesions_;
  std::set<std::string> attributes_;
  std::map<std::string, Array> before_;
  std::vector<std::pair<std::string, Array>> locals_;
  std::optional<Array> steps_;  // Before this one.
};

}  // namespace neuromod::brain_file

#endif  // NEUROMOD_COMMON_MODELS_BRAINS_FILE_LANGUAGE_WATCHED_VARIABLES_H_
