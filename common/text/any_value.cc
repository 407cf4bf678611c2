#include "common/text/any_value.h"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "common/text/unicode.h"
#include "common/text/words.h"

namespace neuromod {
namespace {

// Leaves room, within kMaxNesting, for the tables of the spec around it.
constexpr int kMaxValueNesting = 10;

absl::StatusOr<Json> JsonAt(const Node& node, int depth) {
  if (depth > kMaxValueNesting) return BadInput("nested deeper than ", kMaxValueNesting);
  if (!IsUtf8(node.text) || !IsUtf8(node.key)) return BadInput("not UTF-8 text");
  if (node.kind == Node::Kind::kBool) return Json(node.integer != 0);
  if (node.kind == Node::Kind::kInteger) return Json(node.integer);
  if (node.kind == Node::Kind::kReal) {
    if (std::isfinite(node.real)) return Json(node.real);
    return BadInput("must hold finite numbers, not ", node.real);
  }
  if (node.kind == Node::Kind::kList) {
    Json list = Json::array();
    for (const Node& item : node.items) {
      ASSIGN_OR_RETURN(Json value, JsonAt(item, depth + 1));
      list.push_back(std::move(value));
    }
    return list;
  }
  if (node.kind == Node::Kind::kTable) {
    std::vector<Node> items = node.items;
    std::ranges::stable_sort(items, {}, [](const Node& n) { return std::pair(n.line, n.column); });
    Json table = Json::object();
    for (const Node& item : items) {
      if (table.contains(item.key)) return BadInput(item.key.substr(0, 60), " is given twice");
      ASSIGN_OR_RETURN(table[item.key], JsonAt(item, depth + 1));
    }
    return table;
  }
  if (node.kind == Node::Kind::kString || node.unquoted) return Json(node.text);
  return BadInput("cannot hold ",
                  node.kind == Node::Kind::kDate ? "a date without quotes" : "null");
}

bool FitsField(const Node& item) {
  const std::string field = Fold(item.key);
  const bool number = item.kind == Node::Kind::kInteger || item.kind == Node::Kind::kReal;
  if (field == "integer" || field == "real") return number;
  if (field == "flag") return item.kind == Node::Kind::kBool;
  if (field == "text" || field == "python")
    return item.kind == Node::Kind::kString || item.unquoted;
  return field == "json" && item.kind == Node::Kind::kString && ParseNestedValue(item.text).ok();
}

}  // namespace

absl::StatusOr<Json> NestedValue(const Node& node) { return JsonAt(node, 0); }

absl::StatusOr<Json> ParseNestedValue(absl::string_view json) {
  ASSIGN_OR_RETURN(const std::vector<Node> values, ParseJson(json, "json"));
  if (values.size() != 1 ||
      (values[0].kind != Node::Kind::kList && values[0].kind != Node::Kind::kTable)) {
    return BadInput("json: expected one list or table");
  }
  return NestedValue(values[0]);
}

v1::ExternalValue ValueOf(const Json& json) {
  v1::ExternalValue value;
  json.is_boolean()          ? value.set_flag(json)
  : json.is_number_integer() ? value.set_integer(json)
  : json.is_number()         ? value.set_real(json)
  : json.is_string()         ? value.set_text(json.get<std::string>())
                             : value.set_json(Dump(json));
  return value;
}

bool NamesItsType(const Node& table) {
  const auto marks = std::ranges::count(table.items, "shadowed", &Node::key);
  return table.kind == Node::Kind::kTable && std::ssize(table.items) == 1 + marks &&
         std::ranges::any_of(table.items, FitsField);
}

std::string TomlOf(const Json& value) {
  // JSON's plain values are TOML's too, but for one character that JSON leaves bare.
  if (!value.is_structured()) return absl::StrReplaceAll(Dump(value), {{"\x7f", "\\u007f"}});
  std::vector<std::string> items;
  for (const auto& [key, item] : value.items()) {
    items.push_back((value.is_object() ? TomlOf(Json(key)) + " = " : "") + TomlOf(item));
  }
  const std::string joined = absl::StrJoin(items, ", ");
  return value.is_object() ? "{ " + joined + " }" : "[" + joined + "]";
}

std::string TomlOf(const v1::ExternalValue& value) {
  if (value.has_python()) return absl::StrCat("{ python = ", TomlOf(Json(value.python())), " }");
  if (!value.has_json()) return TomlOf(ToJson(value).front());
  std::string toml = TomlOf(ParseNestedValue(value.json()).value_or(Json::array()));
  if (!NamesItsType(ParseLoose(toml))) return toml;
  return absl::StrCat("{ json = ", TomlOf(Json(value.json())), " }");
}

std::vector<std::pair<std::string, v1::ExternalValue>> ParametersInOrder(
    const google::protobuf::Message& task, const char* key) {
  std::vector<std::pair<std::string, v1::ExternalValue>> parameters;
  const auto* map = task.GetDescriptor()->FindFieldByName(key);
  if (map == nullptr || !map->is_map()) return parameters;
  for (int i = 0; i < task.GetReflection()->FieldSize(task, map); ++i) {
    const google::protobuf::Message& entry = task.GetReflection()->GetRepeatedMessage(task, map, i);
    const google::protobuf::Message& value =
        entry.GetReflection()->GetMessage(entry, map->message_type()->map_value());
    if (value.GetDescriptor() != v1::ExternalValue::descriptor()) break;
    parameters.emplace_back(entry.GetReflection()->GetString(entry, map->message_type()->map_key()),
                            static_cast<const v1::ExternalValue&>(value));
  }
  std::ranges::sort(parameters, {}, [](const auto& entry) {
    return std::tuple<bool, const std::string&>(!entry.second.shadowed(), entry.first);
  });
  return parameters;
}

}  // namespace neuromod
