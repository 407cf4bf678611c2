#include "common/text/bind.h"

#include <algorithm>
#include <cmath>
#include <set>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "common/text/any_value.h"
#include "common/text/slips.h"
#include "common/text/unicode.h"
#include "common/text/words.h"
#include "proto/options.pb.h"

namespace neuromod {
namespace {

namespace pb = google::protobuf;
using Field = pb::FieldDescriptor;
using Kind = Node::Kind;

constexpr size_t kMaxTextBytes = 4096;

absl::Status Expected(absl::string_view what, const Node& node) {
  std::string found;
  switch (node.kind) {
    case Kind::kNull:
      found = "null";
      break;
    case Kind::kBool:
      found = node.integer != 0 ? "true" : "false";
      break;
    case Kind::kInteger:
      found = absl::StrCat(node.integer);
      break;
    case Kind::kReal:
      found = Shortest(node.real);
      break;
    case Kind::kString:
      found = absl::StrCat("the text '", node.text.substr(0, 60), "'");
      break;
    case Kind::kList:
      found = "a list";
      break;
    case Kind::kTable:
      found = "a table";
      break;
    case Kind::kDate:
      found = "a date";
      break;
  }
  const std::string slip = LookalikeIn(node.text);
  return BadInput("expected ", what, ", found ", found, slip.empty() ? "" : "; ", slip);
}

absl::Status SetNumber(const Node& node, pb::Message& m, const Field* f) {
  const auto* r = m.GetReflection();
  const bool whole = f->cpp_type() == Field::CPPTYPE_INT32 || f->cpp_type() == Field::CPPTYPE_INT64;
  double x = node.kind == Kind::kReal ? node.real : static_cast<double>(node.integer);
  const bool number = node.kind == Kind::kReal || node.kind == Kind::kInteger ||
                      (node.unquoted && absl::SimpleAtod(node.text, &x));  // Such as 007.
  if (!number && node.unquoted && node.kind == Kind::kString && absl::StrContains(node.text, ',')) {
    return BadInput(Expected("one number", node).message(),
                    "; write it as 0.5 or 1000, or try several values with sweep.KEY=A,B");
  }
  if (!number || (whole && x != std::floor(x))) {
    return Expected(whole ? "a whole number" : "a number", node);
  }
  RETURN_IF_ERROR(CheckNumber(*f, x));
  const bool add = f->is_repeated();
  if (f->cpp_type() == Field::CPPTYPE_INT32) {
    add ? r->AddInt32(&m, f, static_cast<int>(x)) : r->SetInt32(&m, f, static_cast<int>(x));
  } else if (f->cpp_type() == Field::CPPTYPE_INT64) {
    add ? r->AddInt64(&m, f, static_cast<int64_t>(x)) : r->SetInt64(&m, f, static_cast<int64_t>(x));
  } else if (f->cpp_type() == Field::CPPTYPE_FLOAT) {
    add ? r->AddFloat(&m, f, static_cast<float>(x)) : r->SetFloat(&m, f, static_cast<float>(x));
  } else {
    add ? r->AddDouble(&m, f, x) : r->SetDouble(&m, f, x);
  }
  return absl::OkStatus();
}

absl::Status SetWord(const Node& node, pb::Message& m, const Field* f) {
  const bool text = node.kind == Kind::kString || node.unquoted;
  std::vector<std::string> words;
  for (int i = 0; i < f->enum_type()->value_count(); ++i) {
    const auto* value = f->enum_type()->value(i);
    words.push_back(WordFor(*value));
    if (!text || Fold(node.text) != Fold(value->name())) continue;
    const auto* r = m.GetReflection();
    f->is_repeated() ? r->AddEnum(&m, f, value) : r->SetEnum(&m, f, value);
    return absl::OkStatus();
  }
  if (!text) return Expected(absl::StrCat("a word such as \"", words[0], "\""), node);
  const std::string slip = LookalikeIn(node.text);
  return BadInput("unknown value '", node.text.substr(0, 60), "'; ",
                  slip.empty() ? Suggest(node.text, words) : slip);
}

absl::Status SetScalar(const Node& node, pb::Message& m, const Field* f) {
  const auto* r = m.GetReflection();
  if (f->cpp_type() == Field::CPPTYPE_ENUM) return SetWord(node, m, f);
  if (f->cpp_type() == Field::CPPTYPE_BOOL) {
    if (node.kind != Kind::kBool) return Expected("true or false", node);
    const bool value = node.integer != 0;
    f->is_repeated() ? r->AddBool(&m, f, value) : r->SetBool(&m, f, value);
  } else if (f->cpp_type() == Field::CPPTYPE_STRING) {
    if (node.kind != Kind::kString && !node.unquoted) return Expected("text in quotes", node);
    // These have limits of their own.
    const bool data = f->name() == "json" || f->name() == "python" || f->name() == "spaces" ||
                      f->name() == "source";
    if (node.text.size() > kMaxTextBytes && !data) {
      return BadInput("longer than ", kMaxTextBytes, " bytes");
    }
    if (!IsUtf8(node.text)) return BadInput("not UTF-8 text");
    f->is_repeated() ? r->AddString(&m, f, node.text) : r->SetString(&m, f, node.text);
  } else {
    return SetNumber(node, m, f);
  }
  return absl::OkStatus();
}

// Adds the full name of every key under `type` whose last part is `name`.
void FindKeys(const pb::Descriptor& type, const std::string& prefix, const std::string& name,
              std::vector<std::string>& found) {
  for (int i = 0; i < type.field_count(); ++i) {
    const Field& field = *type.field(i);
    if (field.name() == name) found.push_back(prefix + name);
    if (field.message_type() != nullptr && !field.is_repeated()) {
      FindKeys(*field.message_type(), absl::StrCat(prefix, field.name(), "."), name, found);
    }
  }
}

// Tables merge key by key, as those of the spec do. Any other value replaces the old one.
void MergeValue(const Json& later, Json& value) {
  if (!later.is_object() || !value.is_object()) {
    value = later;
    return;
  }
  for (const auto& [key, item] : later.items()) MergeValue(item, value[key]);
}

class Binder {
 public:
  Binder(const std::string& source, const pb::Descriptor& root, Origins* origins)
      : source_(source), root_(root), origins_(origins) {}

  absl::Status Table(const Node& node, const std::string& path, pb::Message& message) {
    if (node.kind != Kind::kTable) return At(node, path, Expected("a table of keys", node));
    RETURN_IF_ERROR(CheckDistinct(node, path));
    const auto* r = message.GetReflection();
    for (const Node& item : node.items) {
      const Field* field = message.GetDescriptor()->FindFieldByName(Fold(item.key));
      if (field == nullptr) {
        return At(item, Join(path, item.key.substr(0, 60)), Unknown(item.key, message));
      }
      const std::string key = Join(path, std::string(field->name()));
      if (const auto* choice = field->real_containing_oneof()) {
        const Field* chosen = r->GetOneofFieldDescriptor(message, choice);
        if (chosen != nullptr && chosen != field) {
          return At(item, key,
                    BadInput("there can be only one, and ", Join(path, std::string(chosen->name())),
                             " is already set"));
        }
      }
      if (field->is_map()) {
        RETURN_IF_ERROR(Map(item, key, message, field));
      } else if (field->is_repeated()) {
        RETURN_IF_ERROR(List(item, key, message, field));
      } else {
        RETURN_IF_ERROR(Value(item, key, message, field));
      }
    }
    return absl::OkStatus();
  }

 private:
  static std::string Join(const std::string& path, const std::string& name) {
    return path.empty() ? name : absl::StrCat(path, ".", name);
  }

  absl::Status At(const Node& node, const std::string& key, const absl::Status& status) const {
    if (status.ok()) return status;
    return InContext(PlaceOf(source_, node), InContext(key, status));
  }

  absl::Status Unknown(const std::string& key, const pb::Message& message) const {
    if (const std::string slip = LookalikeIn(key); !slip.empty()) {
      return BadInput("unknown key; ", slip);
    }
    std::vector<std::string> known;
    FindKeys(root_, "", Fold(key), known);
    if (known.size() == 1) return BadInput("unknown key here; did you mean '", known[0], "'?");
    known.clear();
    const auto* type = message.GetDescriptor();
    for (int i = 0; i < type->field_count(); ++i) known.emplace_back(type->field(i)->name());
    return BadInput("unknown key; ", Suggest(key, known));
  }

  absl::Status CheckDistinct(const Node& table, const std::string& path,
                             bool as_typed = false) const {
    std::set<std::string> seen;
    for (const Node& item : table.items) {
      if (!seen.insert(as_typed ? item.key : Fold(item.key)).second) {
        return At(item, Join(path, item.key), BadInput("is given twice"));
      }
    }
    return absl::OkStatus();
  }

  absl::Status Value(const Node& node, const std::string& key, pb::Message& m, const Field* f) {
    if (origins_ != nullptr) (*origins_)[key] = PlaceOf(source_, node);
    if (f->message_type() == nullptr) return At(node, key, SetScalar(node, m, f));
    const auto* r = m.GetReflection();
    pb::Message& inner = *(f->is_repeated() ? r->AddMessage(&m, f) : r->MutableMessage(&m, f));
    if (f->message_type() == v1::Parameter::descriptor() && node.kind != Kind::kTable) {
      static_cast<v1::Parameter&>(inner).set_pinned(true);
      return At(node, key, SetNumber(node, inner, f->message_type()->FindFieldByName("value")));
    }
    if (f->message_type()->options().GetExtension(v1::any_value)) {
      return AnyValue(node, key, static_cast<v1::ExternalValue&>(inner));
    }
    return Table(node, key, inner);
  }

  absl::Status AnyValue(const Node& node, const std::string& key, v1::ExternalValue& value) {
    value.clear_shadowed();
    // What is there, as far as a table can add to it. NAME.text = "a" may be a table's first key.
    Json old;
    if (value.has_json()) {
      old = ParseNestedValue(value.json()).value_or(Json());
    } else if (const Json fields = ToJson(value);
               !value.has_python() && origins_ != nullptr && !fields.empty() &&
               origins_->erase(Join(key, fields.begin().key())) > 0) {
      old = fields;
    }
    if (NamesItsType(node) && (!old.is_object() || Fold(node.items[0].key) == "json" ||
                               Fold(node.items[0].key) == "python")) {
      value.Clear();
      return Table(node, key, value);
    }
    // [a-z] is more likely a pattern than a list of one word.
    const bool pattern = node.kind == Kind::kList && node.items.size() == 1 &&
                         node.items[0].unquoted && node.items[0].kind == Kind::kString;
    if (node.kind == Kind::kTable || (node.kind == Kind::kList && !pattern)) {
      const absl::StatusOr<Json> nested = NestedValue(node);
      RETURN_IF_ERROR(At(node, key, nested.status()));
      MergeValue(*nested, old);
      value.set_json(Dump(old));
      return absl::OkStatus();
    }
    const char* kind = node.kind == Kind::kInteger ? "integer"
                       : node.kind == Kind::kReal  ? "real"
                       : node.kind == Kind::kBool  ? "flag"
                                                   : "text";
    return At(node, key,
              SetScalar(node, value, v1::ExternalValue::descriptor()->FindFieldByName(kind)));
  }

  absl::Status List(const Node& node, const std::string& key, pb::Message& m, const Field* f) {
    if (node.kind != Kind::kList) return At(node, key, Expected("a list", node));
    if (origins_ != nullptr) (*origins_)[key] = PlaceOf(source_, node);
    m.GetReflection()->ClearField(&m, f);
    for (size_t i = 0; i < node.items.size(); ++i) {
      RETURN_IF_ERROR(Value(node.items[i], absl::StrCat(key, "[", i, "]"), m, f));
    }
    return absl::OkStatus();
  }

  absl::Status Map(const Node& node, const std::string& key, pb::Message& m, const Field* f) {
    if (node.kind != Kind::kTable) return At(node, key, Expected("a table of keys", node));
    if (node.items.size() > 1000) return At(node, key, BadInput("more than 1000 keys"));
    const Field* value_field = f->message_type()->map_value();
    const bool as_typed = value_field->message_type() != nullptr &&
                          value_field->message_type()->options().GetExtension(v1::any_value);
    RETURN_IF_ERROR(CheckDistinct(node, key, as_typed));
    const auto* r = m.GetReflection();
    const Field* name_field = f->message_type()->map_key();
    for (const Node& item : node.items) {
      const std::string name =
          as_typed ? std::string(absl::StripAsciiWhitespace(item.key)) : Fold(item.key);
      pb::Message* entry = nullptr;
      std::vector<pb::Message*> namesakes;
      for (int i = 0; i < r->FieldSize(m, f); ++i) {
        pb::Message* old = r->MutableRepeatedMessage(&m, f, i);
        const std::string old_name = old->GetReflection()->GetString(*old, name_field);
        if (old_name == name) {
          entry = old;
        } else if (as_typed && Fold(old_name) == Fold(name)) {
          namesakes.push_back(old);
        }
      }
      if (entry == nullptr) entry = r->AddMessage(&m, f);
      entry->GetReflection()->SetString(entry, name_field, name);
      RETURN_IF_ERROR(Value(item, Join(key, name), *entry, value_field));
      const auto value_of = [&](pb::Message* pair) {
        return static_cast<v1::ExternalValue*>(
            pair->GetReflection()->MutableMessage(pair, value_field));
      };
      for (pb::Message* namesake : namesakes) {
        if (!value_of(entry)->shadowed()) value_of(namesake)->set_shadowed(true);
      }
    }
    return absl::OkStatus();
  }

  const std::string& source_;
  const pb::Descriptor& root_;
  Origins* origins_;
};

}  // namespace

absl::Status Bind(const Node& table, const std::string& source, pb::Message& message,
                  Origins* origins) {
  return Binder(source, *message.GetDescriptor(), origins).Table(table, "", message);
}

absl::Status BindJson(absl::string_view text, const std::string& source, pb::Message& message) {
  ASSIGN_OR_RETURN(const std::vector<Node> values, ParseJson(text, source));
  if (values.size() != 1) return BadInput(source, ": expected one JSON object");
  return Bind(values[0], source, message);
}

absl::Status Locate(const absl::Status& error, const Origins& origins) {
  std::string key(error.message().substr(0, error.message().find(": ")));
  while (!key.empty() && !origins.contains(key)) {
    const size_t cut = key.find_last_of(".[");
    key.resize(cut == std::string::npos ? 0 : cut);
  }
  return origins.contains(key) ? InContext(origins.at(key), error) : error;
}

absl::Status CheckNumber(const Field& field, double number) {
  if (!std::isfinite(number)) return BadInput("must be a finite number, not ", number);
  if (!field.options().HasExtension(v1::range)) return absl::OkStatus();
  const v1::Range& range = field.options().GetExtension(v1::range);
  if (number >= range.min() && number <= range.max()) return absl::OkStatus();
  return BadInput(Shortest(number), " is out of range: it must be from ", Shortest(range.min()),
                  " to ", Shortest(range.max()));
}

std::string WordFor(const pb::EnumValueDescriptor& value) {
  std::string word = Fold(value.name());
  std::ranges::replace(word, '_', '-');
  return word;
}

std::string PlaceOf(const std::string& source, const Node& node) {
  return node.line > 0 ? absl::StrCat(source, ":", node.line) : source;
}

}  // namespace neuromod
