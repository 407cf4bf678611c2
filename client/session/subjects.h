#ifndef NEUROMOD_CLIENT_SESSION_SUBJECTS_H_
#define NEUROMOD_CLIENT_SESSION_SUBJECTS_H_

// Networks to test.

#include <string>
#include <vector>

#include "common/spec/load.h"
#include "proto/control.pb.h"

namespace neuromod {

// Those of a file, named after it.
absl::StatusOr<std::vector<v1::Subject>> ReadSubjects(const std::string& path,
                                                      const v1::Spec& spec);

// The paper's own network, or the spec's parameters. Fails if the task has neither.
absl::StatusOr<std::vector<v1::Subject>> PapersSubjects(const Arm& arm);

}  // namespace neuromod

#endif  // NEUROMOD_CLIENT_SESSION_SUBJECTS_H_
