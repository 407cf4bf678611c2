#ifndef NEUROMOD_COMMON_TEXT_ANY_VALUE_H_
#define NEUROMOD_COMMON_TEXT_ANY_VALUE_H_

// The parameters of an external task, whose names and types are the user's own.

#include <string>
#include <utility>
#include <vector>

#include "common/base/status.h"
#include "common/text/json.h"
#include "common/text/node.h"
#include "proto/spec.pb.h"

namespace neuromod {

// A list or a table of any values, in the order written.
absl::StatusOr<Json> NestedValue(const Node& node);
// The same for the text of ExternalValue.json.
absl::StatusOr<Json> ParseNestedValue(absl::string_view json);

// A plain value as one of its own type, and a list or a table as JSON.
v1::ExternalValue ValueOf(const Json& json);

// Whether a table spells out the fields of an ExternalValue, as { text = "007" } does.
bool NamesItsType(const Node& table);

// A value as TOML that reads back as the same.
std::string TomlOf(const Json& value);
std::string TomlOf(const v1::ExternalValue& value);

// The `parameters` of a task's message, if it has a map of such values. They are by name, but with
// the shadowed ones first, so that setting them in turn gives the same map.
std::vector<std::pair<std::string, v1::ExternalValue>> ParametersInOrder(
    const google::protobuf::Message& task, const char* key = "parameters");

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_TEXT_ANY_VALUE_H_
