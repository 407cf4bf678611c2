#include "common/models/brains/file/language/watched_variables.h"

#include <algorithm>

#include "absl/strings/str_cat.h"

namespace neuromod::brain_file {

std::string WatchedVariables::NameOfLocal(const std::string& method,
                                          const std::string& name) const {
  return method == "step" && !attributes_.contains(name) ? name : method + "." + name;
}

bool WatchedVariables::HasLesion(const std::string& name) const {
  return std::ranges::count(lesions_, name, &VariableLesion::variable) > 0;
}

Array WatchedVariables::Assigned(const std::string& name, const Array& value) {
  const auto lesion = std::ranges::find(lesions_, name, &VariableLesion::variable);
  if (lesion == lesions_.end()) return value;
  const auto from = [&](int step, const Array& held) {
    return graph_.Elementwise(Op::kWhere, {HasBegun(step), held, value}, value.type);
  };
  if (!lesion->freeze) return from(lesion->from, graph_.Constant(0));
  if (before_.contains(name) && before_[name].shape == value.shape)
    return from(lesion->from, before_[name]);
  const auto [place, held] = Remember(value.shape);  // It has no value at birth.
  Array frozen = from(std::max(lesion->from, 1), held);
  program_.variables[place].next = Settled(frozen);
  return frozen;
}

void WatchedVariables::NoteLocal(const std::string& name, const Array& value) {
  if (name == "_" || name.ends_with("._")) return;
  const auto known = std::ranges::find(locals_, name, &std::pair<std::string, Array>::first);
  (known == locals_.end() ? locals_.emplace_back() : *known) = {name, value};
}

std::vector<std::string> WatchedVariables::Locals() const {
  std::vector<std::string> names(locals_.size());
  std::ranges::transform(locals_, names.begin(), &std::pair<std::string, Array>::first);
  return names;
}

void WatchedVariables::KeepLocals() {
  for (const auto& [name, value] : locals_)
    program_.variables.push_back({name, value.shape, graph_.Constant(0).view(), Settled(value)});
}

std::pair<size_t, Array> WatchedVariables::Remember(const Shape& shape) {
  const int place = static_cast<int>(program_.variables.size());
  program_.variables.push_back(
      {absl::StrCat(kLesionsOwn, place), shape, graph_.Constant(0).view()});
  return {place, graph_.Source({.op = Op::kState, .index = place, .in_step = true}, shape)};
}

int WatchedVariables::Settled(const Array& value) {
  program_.watched.emplace_back();
  return graph_.Settle(value, static_cast<int>(program_.watched.size()) - 1).node;
}

Array WatchedVariables::HasBegun(int step) {
  if (!steps_) {
    const auto [place, steps] = Remember({});
    program_.variables[place].next =
        Settled(graph_.Elementwise(Op::kAdd, {steps, graph_.Constant(1)}));
    steps_ = steps;
  }
  return graph_.Elementwise(Op::kAtMost, {graph_.Constant(static_cast<float>(step)), *steps_});
}

}  // namespace neuromod::brain_file
