#ifndef NEUROMOD_WORKER_HOST_BUILT_IN_H_
#define NEUROMOD_WORKER_HOST_BUILT_IN_H_

// The environments of a built-in task, in this process.

#include <memory>
#include <string>
#include <vector>

#include "worker/host/program.h"

namespace neuromod::external {

std::vector<std::string> BuiltInTasks();

class BuiltIn : public Environments {
 public:
  // Fails with "key: cause" on an unknown task, or parameters that it refuses.
  static absl::StatusOr<std::unique_ptr<BuiltIn>> Make(const v1::ExternalTask& keys);

  virtual Shape shape() const = 0;
  // As Arm.task_json.
  virtual std::string about() const = 0;
};

}  // namespace neuromod::external

#endif  // NEUROMOD_WORKER_HOST_BUILT_IN_H_
