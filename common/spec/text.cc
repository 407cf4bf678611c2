#include "common/spec/text.h"

#include <google/protobuf/descriptor.pb.h>

#include "absl/strings/ascii.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "common/base/embedded.h"
#include "common/spec/effect.h"
#include "common/spec/interface.h"
#include "common/text/any_value.h"
#include "common/text/bind.h"
#include "common/text/json.h"
#include "common/text/words.h"

namespace neuromod {
namespace {

namespace pb = google::protobuf;

// The compiled schema has no comments, so they come from a second copy.
std::string HelpOf(const pb::FieldDescriptor& field) {
  static const pb::DescriptorPool* pool = [] {
    pb::FileDescriptorSet files;
    pb::FileDescriptorProto::descriptor()->file()->CopyTo(files.add_file());
    std::ignore = files.MergeFromString(std::string(SchemaFiles().at("schema.bin")));
    auto* built = new pb::DescriptorPool;
    for (const pb::FileDescriptorProto& file : files.file()) built->BuildFile(file);
    return built;
  }();
  pb::SourceLocation location;
  std::ignore = pool->FindFieldByName(field.full_name())->GetSourceLocation(&location);
  return absl::StrJoin(
      absl::StrSplit(location.leading_comments, absl::ByAnyChar(" \n"), absl::SkipEmpty()), " ");
}

std::string ValuesOf(const pb::FieldDescriptor& field) {
  if (field.options().HasExtension(v1::range)) {
    const v1::Range& range = field.options().GetExtension(v1::range);
    return absl::StrCat(Shortest(range.min()), " to ", Shortest(range.max()));
  }
  std::vector<std::string> words;
  for (int i = 0; field.enum_type() != nullptr && i < field.enum_type()->value_count(); ++i) {
    words.push_back(WordFor(*field.enum_type()->value(i)));
  }
  return absl::StrJoin(words, ", ");
}

std::string DefaultOf(const pb::FieldDescriptor& field) {
  pb::FieldDescriptorProto declared;
  field.CopyTo(&declared);
  if (!field.has_default_value()) return "";
  return field.enum_type() != nullptr ? WordFor(*field.default_value_enum())
                                      : declared.default_value();
}

std::string Comment(const std::string& text) {
  std::string lines, line = "#";
  for (const absl::string_view word : absl::StrSplit(text, ' ', absl::SkipEmpty())) {
    if (line.size() + word.size() >= 100) lines += std::exchange(line, "#") + "\n";
    absl::StrAppend(&line, " ", word);
  }
  return lines + line + "\n";
}

void WriteSection(const v1::Spec& spec, const pb::Message& section, const Json& values,
                  const std::string& path, std::string& toml) {
  const pb::Descriptor& type = *section.GetDescriptor();
  for (int i = 0; i < type.field_count(); ++i) {
    const pb::FieldDescriptor& field = *type.field(i);
    if (field.message_type() != nullptr) continue;
    const std::string allowed = ValuesOf(field);
    toml += Comment(HelpOf(field) + (allowed.empty() ? "" : " (" + allowed + ")"));
    const std::string key = absl::StrCat(path, field.name());
    if (const auto cause = SwitchAgainst(spec, key); cause && values.contains(field.name())) {
      toml += NoEffectComment(ValueOfKey(spec, key), *cause);
    }
    toml += values.contains(field.name())
                ? absl::StrCat(field.name(), " = ", TomlOf(values[field.name()]))
                : absl::StrCat("# ", field.name(), " =");
    toml += "\n";
  }
  for (int i = 0; i < type.field_count() && !path.empty(); ++i) {
    const std::string name(type.field(i)->name());
    if (!type.field(i)->is_map() || !values.contains(name)) continue;
    const auto write = [&](const std::string& key, const std::string& value) {
      absl::StrAppend(&toml, name, ".", IsPlainName(key) ? key : TomlOf(Json(key)), " = ", value,
                      "\n");
    };
    const auto any_values = ParametersInOrder(section, name.c_str());
    for (const auto& [key, value] : any_values) write(key, TomlOf(value));
    if (!any_values.empty()) continue;
    for (const auto& [key, value] : values[name].items()) write(key, TomlOf(value));
  }
  for (int i = 0; i < type.field_count(); ++i) {
    const pb::FieldDescriptor& field = *type.field(i);
    if (field.message_type() == nullptr || field.is_map() || !values.contains(field.name()))
      continue;
    absl::StrAppend(&toml, "\n", Comment(HelpOf(field)), "[", path, field.name(), "]\n");
    WriteSection(spec, section.GetReflection()->GetMessage(section, &field), values[field.name()],
                 absl::StrCat(path, field.name(), "."), toml);
  }
}

std::string MarkdownRow(const std::vector<std::string>& cells) {
  const auto cell = [](std::string* out, const std::string& text) {
    *out += absl::StrReplaceAll(text, {{"|", "\\|"}, {"*", "\\*"}});
  };
  return absl::StrCat("| ", absl::StrJoin(cells, " | ", cell), " |\n");
}

std::string ParameterTable(const v1::Spec& spec, absl::string_view caption) {
  std::string rows;
  for (const Parameter& p : InterfaceOf(spec).parameters) {
    const std::string range =
        absl::StrCat(Shortest(p.min), " to ", Shortest(p.max), p.log ? ", log" : "");
    rows += MarkdownRow(
        {"`" + p.name + "`", Shortest(p.value), p.pinned ? "pinned" : range,
         absl::StrCat(Shortest(p.least), " to ", Shortest(p.greatest), p.whole ? ", whole" : ""),
         p.help});
  }
  if (rows.empty()) return "";
  return absl::StrCat(
      caption, "\n| Parameter | Value | Evolves over | Limits | Meaning |\n|---|---|---|---|---|\n",
      rows);
}

// One for each brain that the task takes.
std::string ParameterTables(const pb::FieldDescriptor& task) {
  v1::Spec spec;
  v1::TaskSpec::GetReflection()->MutableMessage(spec.mutable_task(), &task);
  std::string tables = ParameterTable(spec, "");
  for (const std::string& word : DeclarationOf(spec).other_brains()) {
    v1::NetworkSpec::Brain brain{};
    std::ignore = v1::NetworkSpec::Brain_Parse(absl::AsciiStrToUpper(word), &brain);
    spec.mutable_network()->set_brain(brain);
    if (brain == v1::NetworkSpec::FILE) continue;  // It adds no parameters.
    const auto* field = v1::NetworkSpec::descriptor()->FindFieldByName(word);
    pb::Message& keys =
        *v1::NetworkSpec::GetReflection()->MutableMessage(spec.mutable_network(), field);
    for (int i = 0; i < keys.GetDescriptor()->field_count(); ++i) {  // A switch may add parameters.
      if (const auto* key = keys.GetDescriptor()->field(i);
          key->type() == pb::FieldDescriptor::TYPE_BOOL)
        keys.GetReflection()->SetBool(&keys, key, true);
    }
    tables += ParameterTable(spec, absl::StrCat("\nWith the ", word, " brain:\n"));
  }
  return tables;
}

void DescribeSection(const pb::Descriptor& type, const std::string& path, std::string& page) {
  std::string rows;
  for (int i = 0; i < type.field_count(); ++i) {
    const pb::FieldDescriptor& field = *type.field(i);
    if (field.message_type() != nullptr) continue;
    rows += MarkdownRow(
        {absl::StrCat("`", field.name(), "`"), DefaultOf(field), ValuesOf(field), HelpOf(field)});
  }
  if (!rows.empty()) page += "\n| Key | Default | Values | Meaning |\n|---|---|---|---|\n" + rows;
  for (int i = 0; i < type.field_count(); ++i) {
    const pb::FieldDescriptor& field = *type.field(i);
    if (field.message_type() == nullptr) continue;
    const std::string name = absl::StrCat(path, field.name(), field.is_map() ? ".NAME" : "");
    absl::StrAppend(&page, path.empty() ? "\n## " : "\n### ", "`[", name, "]`\n\n", HelpOf(field),
                    "\n");
    const auto* inner = field.is_map() ? field.message_type()->map_value() : &field;
    if (inner->message_type() != nullptr &&
        (inner->message_type() != v1::ExternalValue::descriptor() || field.name() == "parameters"))
      DescribeSection(*inner->message_type(), name + ".", page);
    if (&type == v1::TaskSpec::descriptor()) page += ParameterTables(field);
  }
}

}  // namespace

std::string SpecToml(const v1::Spec& spec) {
  const Json values = ToJson(spec);
  std::string toml;
  WriteSection(spec, spec, values, "", toml);
  const Interface interface = InterfaceOf(spec);
  if (interface.parameters.empty()) return toml;
  absl::StrAppend(&toml, "\n",
                  Comment(HelpOf(*v1::Spec::descriptor()->FindFieldByName("parameters"))),
                  "[parameters]\n");
  for (const Parameter& parameter : interface.parameters) {
    std::vector<std::string> keys;
    for (const auto& [key, value] : values["parameters"][parameter.name].items()) {
      keys.push_back(key + " = " + TomlOf(value));
    }
    absl::StrAppend(&toml, Comment(parameter.help), parameter.name, " = { ",
                    absl::StrJoin(keys, ", "), " }\n");
  }
  return toml;
}

std::string SpecReference() {
  std::string page =
      "# Spec keys\n\n`neuromod presets --keys` writes this page from the schema in `proto/`. "
      "[Specs](spec.md) says how to use them.\n";
  DescribeSection(*v1::Spec::descriptor(), "", page);
  return page;
}

}  // namespace neuromod
