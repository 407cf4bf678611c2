#include "common/spec/effect.h"

#include <google/protobuf/text_format.h>

#include <algorithm>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "common/text/bind.h"
#include "common/text/words.h"

namespace neuromod {
namespace {

std::vector<IdleRule>& IdleRules() {
  static auto* rules = new std::vector<IdleRule>{
      {"evolution.", "crossover prune_from", "evolution.selection", "cma nes"},
      {"genome.", "arrays.step layered.step vector.step matrix.step matrix.precision",
       "evolution.selection", "cma nes"},
      {"genome.matrix.", "cross_rule initial_density", "evolution.selection", "cma nes"},
      {"evolution.", "prune_from", "genome.encoding", "vector layered arrays"},
      {"evolution.", "behaviour*", "evolution.selection", "tournament truncation cma nes"},
      {"evolution.", "stop_share stop_lifetimes", "evolution.stop_at", "unset"},
      {"genome.matrix.", "modulatory_share inserted_density", "genome.matrix.insertion", "0"},
      {"genome.", "matrix.max_eta matrix.eta_map matrix.min_term", "network.condition", "fixed"},
      {"genome.", "age.min_eta age.max_eta age.eta_scale age.rule_map", "network.condition",
       "fixed"},
      {"genome.matrix.", "cross_rule", "evolution.crossover", "0"},
  };
  return *rules;
}

bool IsListed(absl::string_view list, absl::string_view word) {
  for (const absl::string_view entry : absl::StrSplit(list, ' ')) {
    const bool open = entry.back() == '*' && word != "\"\"";
    if (open ? absl::StartsWith(word, entry.substr(0, entry.size() - 1)) : word == entry) {
      return true;
    }
  }
  return false;
}

// The switch of the first table on the way to `key` that is not selected.
std::optional<Switch> UnselectedTable(const v1::Spec& spec, const std::string& key) {
  const google::protobuf::Message* message = &spec;
  std::string path;
  for (const absl::string_view part : absl::StrSplit(key, '.')) {
    const auto* field = message->GetDescriptor()->FindFieldByName(std::string(part));
    if (field == nullptr || field->is_repeated() || field->message_type() == nullptr) break;
    if (const auto* selector = SelectorAgainst(*message, *field)) {
      absl::StrAppend(&path, selector->name());
      return Switch{path, ValueOfKey(spec, path)};
    }
    message = &message->GetReflection()->GetMessage(*message, field);
    absl::StrAppend(&path, part, ".");
  }
  return std::nullopt;
}

// For the range of a parameter that does not evolve.
std::optional<Switch> PinAgainst(const v1::Spec& spec, const std::string& key) {
  const std::vector<std::string> parts = absl::StrSplit(key, '.');
  if (parts.size() != 3 || parts[0] != "parameters" || !IsListed("min max scale", parts[2]) ||
      !spec.parameters().contains(parts[1]) || !spec.parameters().at(parts[1]).pinned()) {
    return std::nullopt;
  }
  return Switch{absl::StrCat("parameters.", parts[1], ".pinned"), "true"};
}

}  // namespace

std::string Switch::Verdict() const {
  return absl::StrCat("has no effect while ", key, " is ", value);
}

std::optional<Switch> SwitchAgainst(const v1::Spec& spec, const std::string& key) {
  if (auto cause = UnselectedTable(spec, key)) return cause;
  if (auto cause = PinAgainst(spec, key)) return cause;
  for (const IdleRule& rule : IdleRules()) {
    absl::string_view rest = key;
    if (!absl::ConsumePrefix(&rest, rule.table) || !IsListed(rule.keys, rest)) continue;
    const std::string value = ValueOfKey(spec, rule.switch_key);
    if (IsListed(rule.values, value)) return Switch{rule.switch_key, value};
  }
  return std::nullopt;
}

const google::protobuf::FieldDescriptor* SelectorAgainst(
    const google::protobuf::Message& message, const google::protobuf::FieldDescriptor& section) {
  const auto* type = message.GetDescriptor();
  for (int i = 0; i < type->field_count(); ++i) {
    const auto* choice = type->field(i);
    if (!choice->options().GetExtension(v1::selects)) continue;
    for (int v = 0; v < choice->enum_type()->value_count(); ++v) {
      const auto* value = choice->enum_type()->value(v);
      if (Fold(value->name()) != section.name()) continue;
      return message.GetReflection()->GetEnum(message, choice) != value ? choice : nullptr;
    }
  }
  return nullptr;
}

std::string ValueOfKey(const v1::Spec& spec, const std::string& key) {
  const google::protobuf::Message* message = &spec;
  for (const absl::string_view part : absl::StrSplit(key, '.')) {
    const auto* field = message->GetDescriptor()->FindFieldByName(std::string(part));
    const auto* reflection = message->GetReflection();
    if (field == nullptr || field->is_repeated()) break;
    if (field->message_type() != nullptr) {
      message = &reflection->GetMessage(*message, field);
      continue;
    }
    if (!reflection->HasField(*message, field) && !field->has_default_value()) return "unset";
    if (field->enum_type() != nullptr) return WordFor(*reflection->GetEnum(*message, field));
    std::string value;
    google::protobuf::TextFormat::PrintFieldValueToString(*message, field, -1, &value);
    return value;
  }
  return "";
}

std::string NoEffectComment(const std::string& value, const Switch& cause) {
  return absl::StrCat("# This ", value, " ", cause.Verdict(), ".\n");
}

bool RegisterIdleRules(const std::vector<IdleRule>& rules) {
  IdleRules().insert(IdleRules().end(), rules.begin(), rules.end());
  return true;
}

}  // namespace neuromod
