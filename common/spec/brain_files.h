#ifndef NEUROMOD_COMMON_SPEC_BRAIN_FILES_H_
#define NEUROMOD_COMMON_SPEC_BRAIN_FILES_H_

// What network.brain may name besides the kinds of the schema. Only a client reads a path.

#include <filesystem>
#include <string>
#include <vector>

#include "common/base/status.h"
#include "proto/spec.pb.h"

namespace neuromod {

struct BuiltInBrain {
  std::string name;
  std::string summary;  // The first line of its first docstring.
  absl::string_view source;
};

// By name.
std::vector<BuiltInBrain> BuiltInBrains();

// In any letter case. Fails with the nearest of their names and `others`.
absl::StatusOr<BuiltInBrain> FindBuiltInBrain(absl::string_view name,
                                              std::vector<std::string> others = {});

// Whether a value of network.brain is a word of the schema, and not a path or a built-in file.
bool IsKindOfBrain(const std::string& value);

// Sets the name and the text from any other value. A path starts at `folder`.
absl::Status ReadBrainFile(const std::string& value, const std::filesystem::path& folder,
                           v1::FileBrain& file);

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_SPEC_BRAIN_FILES_H_
