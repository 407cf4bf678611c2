#include "common/text/json.h"

#include <google/protobuf/descriptor.pb.h>

#include <array>
#include <charconv>
#include <map>

#include "absl/strings/escaping.h"
#include "common/text/bind.h"

namespace neuromod {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;

// 0.1F as 0.1, not 0.10000000149.
double Widen(float number) {
  std::array<char, 32> text;
  double wide = 0;
  std::from_chars(text.data(), std::to_chars(text.data(), text.data() + text.size(), number).ptr,
                  wide);
  return static_cast<float>(wide) == number ? wide : number;
}

// A field's value, or item `i` of a repeated one.
Json ValueOf(const Message& m, const FieldDescriptor* f, int i = -1) {
  const auto* r = m.GetReflection();
  switch (f->cpp_type()) {
    case FieldDescriptor::CPPTYPE_INT32:
      return i < 0 ? r->GetInt32(m, f) : r->GetRepeatedInt32(m, f, i);
    case FieldDescriptor::CPPTYPE_INT64:
      return i < 0 ? r->GetInt64(m, f) : r->GetRepeatedInt64(m, f, i);
    case FieldDescriptor::CPPTYPE_DOUBLE:
      return i < 0 ? r->GetDouble(m, f) : r->GetRepeatedDouble(m, f, i);
    case FieldDescriptor::CPPTYPE_FLOAT:
      return Widen(i < 0 ? r->GetFloat(m, f) : r->GetRepeatedFloat(m, f, i));
    case FieldDescriptor::CPPTYPE_BOOL:
      return i < 0 ? r->GetBool(m, f) : r->GetRepeatedBool(m, f, i);
    case FieldDescriptor::CPPTYPE_ENUM:
      return WordFor(*(i < 0 ? r->GetEnum(m, f) : r->GetRepeatedEnum(m, f, i)));
    case FieldDescriptor::CPPTYPE_STRING: {
      const std::string text = i < 0 ? r->GetString(m, f) : r->GetRepeatedString(m, f, i);
      return f->type() == FieldDescriptor::TYPE_BYTES ? absl::Base64Escape(text) : text;
    }
    case FieldDescriptor::CPPTYPE_MESSAGE:
      return ToJson(i < 0 ? r->GetMessage(m, f) : r->GetRepeatedMessage(m, f, i));
    default:
      return nullptr;  // The schema has no unsigned numbers.
  }
}

// Newer versions of Protobuf tell this only in a copy of the whole file, so the answer is kept.
bool IsProto3(const google::protobuf::FileDescriptor& file) {
  thread_local std::map<const google::protobuf::FileDescriptor*, bool> known;
  const auto [entry, fresh] = known.try_emplace(&file);
  if (fresh) {
    google::protobuf::FileDescriptorProto copy;
    file.CopyTo(&copy);
    entry->second = copy.syntax() == "proto3";
  }
  return entry->second;
}

}  // namespace

Json ToJson(const Message& message) {
  const auto* type = message.GetDescriptor();
  const auto* reflection = message.GetReflection();
  const bool proto3 = IsProto3(*type->file());
  Json json = Json::object();
  for (int n = 0; n < type->field_count(); ++n) {
    const FieldDescriptor* field = type->field(n);
    if (!field->is_repeated()) {
      if (!field->has_presence() || reflection->HasField(message, field)) {
        json[field->name()] = ValueOf(message, field);
      } else if (proto3) {
        json[field->name()] = nullptr;
      }
      continue;
    }
    const int size = reflection->FieldSize(message, field);
    if (size == 0 && !proto3) continue;
    Json& items = json[field->name()] = field->is_map() ? Json::object() : Json::array();
    std::map<std::string, Json> sorted;
    for (int i = 0; i < size; ++i) {
      Json item = ValueOf(message, field, i);
      if (field->is_map()) {
        sorted[item["key"]] = item["value"];
      } else {
        items.push_back(std::move(item));
      }
    }
    for (auto& [key, value] : sorted) items[key] = std::move(value);
  }
  return json;
}

std::string Dump(const Json& json, int indent) {
  return json.dump(indent, ' ', false, Json::error_handler_t::replace);
}

}  // namespace neuromod
