#ifndef NEUROMOD_COMMON_SPEC_LOAD_H_
#define NEUROMOD_COMMON_SPEC_LOAD_H_

// From what a user writes to resolved specs. Later layers win: the schema's defaults, a preset, a
// file, --set, a value of the sweep.

#include <map>
#include <string>
#include <vector>

#include "common/base/status.h"
#include "proto/spec.pb.h"

namespace neuromod {

inline constexpr int kMaxRunsInStudy = 10000;

// One setting of a study.
struct Arm {
  std::string label;          // "key=value, key=value"; empty without a sweep.
  std::string preset;         // The preset that it started from, if any.
  std::string brain_file;     // The path or the built-in brain that network.brain named, if any.
  v1::Spec spec;              // Resolved.
  v1::TaskSpec written_task;  // As its file has it, before --set and the sweep.
  std::string task_json;      // As in v1::Arm.
  std::map<std::string, std::string> origins;  // Where each key was set: "maze.toml:7".
  std::vector<std::string> warnings;           // Such as that a key which was set has no effect.

  // Puts the place where the key was set before an error of the form "key: cause".
  absl::Status Locate(const absl::Status& error) const;
};

// `source` is a preset's name or a TOML file, and each of `settings` is KEY=VALUE.
absl::StatusOr<std::vector<Arm>> LoadStudy(const std::string& source,
                                           const std::vector<std::string>& settings = {});

// The same for TOML text that has no sweep.
absl::StatusOr<v1::Spec> ParseSpec(absl::string_view toml,
                                   const std::vector<std::string>& settings = {});
// The same with its origins and warnings.
absl::StatusOr<Arm> ParseArm(absl::string_view toml, const std::vector<std::string>& settings);

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_SPEC_LOAD_H_
