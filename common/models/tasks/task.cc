#include "common/models/tasks/task.h"

#include "common/models/tasks/lesioned.h"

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
  const DatasetSource none = [](const std::string& hash) {
    return absl::NotFoundError(absl::StrCat("there is no data set ", hash));
  };
  ASSIGN_OR_RETURN(auto task, kind->second.make(spec, datasets ? datasets : none));
  return WithLesions(spec, std::move(task));
}

void Outcomes::Append(const Outcomes& later) {
  for (const auto& [life, variable] : later.blow_ups) blow_ups[scores.size() + life] = variable;
  scores.insert(scores.end(), later.scores.begin(), later.scores.end());
  measures.insert(measures.end(), later.measures.begin(), later.measures.end());
  steps += later.steps;
}

}  // namespace neuromod
