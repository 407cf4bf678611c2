#ifndef NEUROMOD_COMMON_TEXT_BIND_H_
#define NEUROMOD_COMMON_TEXT_BIND_H_

// Fills a message from what a user wrote, by the message's own schema.

#include <google/protobuf/descriptor.h>
#include <google/protobuf/message.h>

#include <map>
#include <string>

#include "common/base/status.h"
#include "common/text/node.h"

namespace neuromod {

// Where each key was set: "evolution.population" to "maze.toml:7", "neurons[2].kind" to "a.json:3".
using Origins = std::map<std::string, std::string>;

// Merges `table` into `message`. Keys and enum values may be in any letter case. Fails with
// "source:line: key: cause".
absl::Status Bind(const Node& table, const std::string& source, google::protobuf::Message& message,
                  Origins* origins = nullptr);

// The same for text that holds one JSON object.
absl::Status BindJson(absl::string_view text, const std::string& source,
                      google::protobuf::Message& message);

// For an error of the form "key: cause", puts before it the place where that key, or the nearest
// table around it, was set.
absl::Status Locate(const absl::Status& error, const Origins& origins);

// Fails if `number` is not finite, or lies outside the range that the field declares.
absl::Status CheckNumber(const google::protobuf::FieldDescriptor& field, double number);

// An enum value as users write it: LITTLE_DANGER is "little-danger".
std::string WordFor(const google::protobuf::EnumValueDescriptor& value);

// "source:line", or "source" for line 0.
std::string PlaceOf(const std::string& source, const Node& node);

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_TEXT_BIND_H_
