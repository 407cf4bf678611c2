#ifndef NEUROMOD_CLIENT_SESSION_STUDY_INPUT_H_
#define NEUROMOD_CLIENT_SESSION_STUDY_INPUT_H_

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "common/cli/command.h"
#include "common/models/tasks/task.h"
#include "common/rpc/control.h"
#include "common/spec/load.h"

namespace neuromod {

// A study that has passed every check that can be made before anything is stored.
class Study {
 public:
  // Packs the folder and the seed file that the spec names, and checks the arm against its task.
  absl::Status Add(const Arm& arm, const std::vector<v1::Subject>& subjects = {},
                   int64_t source_run = 0);

  // Uploads the data sets and seeds that are missing, and submits. Returns a filter for the runs.
  absl::StatusOr<v1::RunFilter> Submit(Control& control) const;

  DatasetSource datasets() const;

  v1::SubmitRequest request;  // Its id is made up on submitting, unless one is set.

 private:
  std::map<std::string, std::shared_ptr<const std::string>> datasets_;  // By hash.
};

// The argument SPEC, with --set and --seed.
class SpecInput {
 public:
  void Define(Flags& flags);
  void Set(const std::string& key, int64_t value);

  absl::StatusOr<std::vector<Arm>> Arms() const;
  absl::StatusOr<Study> Load() const;

 private:
  std::string source_;
  std::vector<std::string> settings_, unset_;
  int64_t seed_ = -1;
};

}  // namespace neuromod

#endif  // NEUROMOD_CLIENT_SESSION_STUDY_INPUT_H_
