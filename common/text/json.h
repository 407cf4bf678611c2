#ifndef NEUROMOD_COMMON_TEXT_JSON_H_
#define NEUROMOD_COMMON_TEXT_JSON_H_

#include <google/protobuf/message.h>

#include <nlohmann/json.hpp>
#include <string>

namespace neuromod {

using Json = nlohmann::ordered_json;

// A message under the names that users write. Bytes are in base64. An unset field is left out of a
// spec or a network (proto2), and is null elsewhere (proto3).
Json ToJson(const google::protobuf::Message& message);

// On one line, unless `indent` is given. Bytes that are not UTF-8 become U+FFFD.
std::string Dump(const Json& json, int indent = -1);

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_TEXT_JSON_H_
