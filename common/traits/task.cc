#include "common/traits/task.h"

#include <map>

#include "common/text/words.h"

namespace neuromod {
namespace {

std::map<std::string, std::unique_ptr<const TaskTraits>>& RegisteredTaskTraits() {
  static auto* all = new std::map<std::string, std::unique_ptr<const TaskTraits>>;
  return *all;
}

}  // namespace

std::string LifetimeLength::Per() const {
  return "per " + (scored_parts() == 1 ? part : Count(parts, part));
}

const TaskTraits& TaskTraitsOf(const std::string& key) {
  static const auto* defaults = new TaskTraits;
  const auto found = RegisteredTaskTraits().find(key);
  return found == RegisteredTaskTraits().end() ? *defaults : *found->second;
}

const TaskTraits& TaskTraitsOf(const v1::Spec& spec) {
  return TaskTraitsOf(std::string(TaskField(spec).name()));
}

bool RegisterTaskTraits(const std::string& key, std::unique_ptr<const TaskTraits> traits) {
  return RegisteredTaskTraits().emplace(key, std::move(traits)).second;
}

}  // namespace neuromod
