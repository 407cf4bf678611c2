#include "common/models/tasks/task.h"

namespace neuromod {
namespace {

std::map<std::string, TaskKind>& RegisteredTasks() {
  static auto* kinds = new std::map<std::string, TaskKind>;
  return *kinds;
}

}  // namespace

bool RegisterTask(const std::string& name, TaskKind kind) {
  return RegisteredTasks().emplace(name, std::move(kind)).second;
}

const std::map<std::string, TaskKind>& TaskKinds() { return RegisteredTasks(); }

absl::StatusOr<std::unique_ptr<Task>> MakeTask(const v1::Spec& spec,
                                               const DatasetSource& datasets) {
  const auto kind = TaskKinds().find(std::string(TaskField(spec).name()));
  if (kind == TaskKinds().end()) return BadInput("task.", TaskName(spec), ": is not in this build");
  if (datasets) return kind->second.make(spec, datasets);
  return kind->second.make(spec, [](const std::string& hash) {
    return absl::NotFoundError(absl::StrCat("there is no data set ", hash));
  });
}

}  // namespace neuromod
