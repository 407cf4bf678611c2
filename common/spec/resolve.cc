#include "common/spec/resolve.h"

#include <cmath>
#include <optional>

#include "absl/strings/match.h"
#include "absl/strings/str_join.h"
#include "common/base/digest.h"
#include "common/spec/behaviour.h"
#include "common/spec/budget.h"
#include "common/spec/effect.h"
#include "common/spec/lesions.h"
#include "common/spec/variants.h"
#include "common/text/bind.h"
#include "common/text/unicode.h"
#include "common/text/words.h"
#include "common/traits/brain.h"
#include "common/traits/task.h"

namespace neuromod {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;

constexpr size_t kMaxNameBytes = 200;

// Sets a field to the value that it reads as, and returns that if it is a number.
std::optional<double> WriteOut(Message& m, const FieldDescriptor* f) {
  const auto* r = m.GetReflection();
  switch (f->cpp_type()) {
    case FieldDescriptor::CPPTYPE_INT32:
      r->SetInt32(&m, f, r->GetInt32(m, f));
      return r->GetInt32(m, f);
    case FieldDescriptor::CPPTYPE_INT64:
      r->SetInt64(&m, f, r->GetInt64(m, f));
      return static_cast<double>(r->GetInt64(m, f));
    case FieldDescriptor::CPPTYPE_FLOAT:
      r->SetFloat(&m, f, r->GetFloat(m, f));
      return r->GetFloat(m, f);
    case FieldDescriptor::CPPTYPE_DOUBLE:
      r->SetDouble(&m, f, r->GetDouble(m, f));
      return r->GetDouble(m, f);
    case FieldDescriptor::CPPTYPE_BOOL:
      r->SetBool(&m, f, r->GetBool(m, f));
      break;
    case FieldDescriptor::CPPTYPE_ENUM:
      r->SetEnum(&m, f, r->GetEnum(m, f));
      break;
    default:
      r->SetString(&m, f, r->GetString(m, f));
  }
  return std::nullopt;
}

absl::Status ResolveParameters(const Interface& interface, v1::Spec& spec) {
  std::vector<std::string> names;
  for (const Parameter& p : interface.parameters) {
    names.push_back(p.name);
    const std::string key = "parameters." + p.name;
    if (p.min > p.max) {
      return BadInput(key, ": the range's ends are swapped: min ", p.min, " is above max ", p.max);
    }
    if (p.log && p.min <= 0) {
      return BadInput(key, ".min: a logarithmic range must stay above zero; raise min, or set ",
                      "scale = \"linear\"");
    }
    RETURN_IF_ERROR(InContext(key + ".value", CheckParameter(p, p.value)));
    RETURN_IF_ERROR(InContext(key + ".min", CheckParameter(p, p.min)));
    RETURN_IF_ERROR(InContext(key + ".max", CheckParameter(p, p.max)));
    v1::Parameter& out = (*spec.mutable_parameters())[p.name];
    out.set_value(p.value);
    out.set_min(p.min);
    out.set_max(p.max);
    out.set_scale(p.log ? v1::Parameter::LOG : v1::Parameter::LINEAR);
    out.set_pinned(p.pinned);
  }
  for (const auto& [name, unused] : spec.parameters()) {
    if (interface.IndexOf(name) >= 0) continue;
    return BadInput("parameters.", name, ": not a parameter of task ", TaskName(spec), "; ",
                    Suggest(name, names));
  }
  return absl::OkStatus();
}

absl::Status ChooseBrainAndEncoding(v1::Spec& spec) {
  const v1::TaskDeclaration& task = DeclarationOf(spec);
  std::vector<std::string> brains = {task.brain()};
  brains.insert(brains.end(), task.other_brains().begin(), task.other_brains().end());
  spec.mutable_network()->set_brain(BrainKindOf(spec));
  const std::string brain = Fold(v1::NetworkSpec::Brain_Name(spec.network().brain()));
  if (std::ranges::count(brains, brain) == 0) {
    return BadInput("network.brain: '", brain, "' does not fit task ", TaskName(spec),
                    ", which needs '", absl::StrJoin(brains, "' or '"), "'");
  }
  const std::vector<v1::GenomeSpec::Encoding> fitting = BrainOf(spec).Encodings();
  if (!spec.genome().has_encoding()) spec.mutable_genome()->set_encoding(fitting[0]);
  if (std::ranges::count(fitting, spec.genome().encoding()) > 0) return absl::OkStatus();
  const auto word = [](std::string* out, v1::GenomeSpec::Encoding encoding) {
    absl::StrAppend(out, "\"", Fold(v1::GenomeSpec::Encoding_Name(encoding)), "\"");
  };
  return BadInput("genome.encoding: does not fit the ", brain, " brain; use ",
                  absl::StrJoin(fitting, " or ", word));
}

absl::Status CheckSizes(const v1::Spec& spec) {
  const v1::EvolutionSpec& evolution = spec.evolution();
  if (spec.name().empty() || spec.name().size() > kMaxNameBytes || !IsUtf8(spec.name())) {
    return BadInput("name: must be 1 to ", kMaxNameBytes, " bytes of UTF-8");
  }
  if (int64_t{evolution.population()} * evolution.lifetimes() > kMaxLivesAtOnce) {
    return BadInput("evolution.lifetimes: times the population, it is past the limit of ",
                    kMaxLivesAtOnce, " lifetimes a generation");
  }
  if (evolution.has_truncation() && evolution.truncation().elites() >= evolution.population()) {
    return BadInput("evolution.truncation.elites: must be below the population of ",
                    evolution.population());
  }
  if (evolution.has_restart_every() && !evolution.has_stop_at()) {
    return BadInput("evolution.restart_every: needs evolution.stop_at, or a restart would throw ",
                    "away a population that has succeeded");
  }
  const auto* seed = v1::Spec::descriptor()->FindFieldByNumber(v1::Spec::kSeedFieldNumber);
  return InContext("seed", CheckNumber(*seed, spec.seed() + spec.repeats() - 1.0));
}

absl::Status CheckSeeding(const v1::EvolutionSpec& evolution) {
  if (evolution.has_seed_file() && evolution.has_seed_run()) {
    return BadInput("evolution.seed_run: give it or evolution.seed_file, not both");
  }
  if (evolution.has_seed_share() && !evolution.has_seed_file() && !evolution.has_seed_run() &&
      !evolution.has_seed_genomes()) {
    return BadInput("evolution.seed_share: needs evolution.seed_file or evolution.seed_run");
  }
  return absl::OkStatus();
}

// The task's message, and its field that names a data set or null.
std::pair<Message*, const FieldDescriptor*> DatasetField(v1::Spec& spec) {
  const auto* kind = v1::TaskSpec::descriptor()->FindFieldByNumber(spec.task().kind_case());
  Message* task = v1::TaskSpec::GetReflection()->MutableMessage(spec.mutable_task(), kind);
  for (int i = 0; i < kind->message_type()->field_count(); ++i) {
    const FieldDescriptor* field = kind->message_type()->field(i);
    if (field->options().GetExtension(v1::dataset)) return {task, field};
  }
  return {task, nullptr};
}

}  // namespace

absl::Status ResolveSection(Message& message, const std::string& prefix) {
  const auto* reflection = message.GetReflection();
  if (!reflection->GetUnknownFields(message).empty()) {
    return BadInput(prefix, "*: has a key or a value from a newer release");
  }
  for (int i = 0; i < message.GetDescriptor()->field_count(); ++i) {
    const FieldDescriptor* field = message.GetDescriptor()->field(i);
    const std::string key = absl::StrCat(prefix, field->name());
    if (field->is_repeated()) continue;
    const bool set = reflection->HasField(message, field);
    if (field->message_type() == nullptr) {
      if (!set && !field->has_default_value()) continue;
      if (const auto number = WriteOut(message, field)) {
        RETURN_IF_ERROR(InContext(key, CheckNumber(*field, *number)));
      }
    } else if (SelectorAgainst(message, *field) != nullptr) {
      reflection->ClearField(&message, field);
    } else if (set || field->containing_oneof() == nullptr) {
      RETURN_IF_ERROR(ResolveSection(*reflection->MutableMessage(&message, field), key + "."));
    }
  }
  return absl::OkStatus();
}

absl::Status CheckParameter(const Parameter& parameter, double value) {
  if (!(value >= parameter.least && value <= parameter.greatest)) {
    return BadInput(Shortest(value), " is out of range: it must be from ",
                    Shortest(parameter.least), " to ", Shortest(parameter.greatest));
  }
  if (parameter.whole && value != std::floor(value)) {
    return BadInput("expected a whole number, found ", Shortest(value));
  }
  return absl::OkStatus();
}

absl::Status Resolve(v1::Spec& spec) {
  if (spec.task().kind_case() == v1::TaskSpec::KIND_NOT_SET) {
    return BadInput("task: is missing; start from a preset, as in preset = \"t-maze-single\", or ",
                    "add a table such as [task.t_maze]");
  }
  // The task comes first, since its keys size the interface.
  RETURN_IF_ERROR(ResolveSection(*spec.mutable_task(), "task."));
  RETURN_IF_ERROR(TaskTraitsOf(spec).Check(spec));
  RETURN_IF_ERROR(ChooseBrainAndEncoding(spec));
  if (HasBudget(spec.evolution()) && !spec.evolution().has_generations()) {
    spec.mutable_evolution()->set_generations(kMaxGenerations);
  }
  RETURN_IF_ERROR(ResolveSection(spec, ""));
  RETURN_IF_ERROR(CheckLesions(spec));
  RETURN_IF_ERROR(BrainOf(spec).Check(spec));
  RETURN_IF_ERROR(ResolveParameters(InterfaceOf(spec), spec));
  RETURN_IF_ERROR(CheckSeeding(spec.evolution()));
  RETURN_IF_ERROR(BehaviourSpace::Check(spec.evolution()));
  if (!spec.evolution().has_map_elites() && !spec.evolution().has_novelty())
    spec.mutable_evolution()->clear_behaviour();  // So that a sweep can take in other searches.
  if (spec.test().variants_size() > kMostVariants)
    return BadInput("test.variants: there are more than ", kMostVariants);
  for (const std::string& name : VariantNames(spec))
    RETURN_IF_ERROR(VariantOf(spec, name).status());
  return CheckSizes(spec);
}

bool DatasetKey::is_hash() const { return absl::StartsWith(value, "sha256:"); }

DatasetKey DatasetOf(const v1::Spec& spec) {
  v1::Spec copy = spec;
  const auto [task, field] = DatasetField(copy);
  if (field == nullptr) return {};
  return {absl::StrCat("task.", TaskName(spec), ".", field->name()),
          task->GetReflection()->GetString(*task, field)};
}

void SetDataset(v1::Spec& spec, const std::string& value) {
  const auto [task, field] = DatasetField(spec);
  task->GetReflection()->SetString(task, field, value);
}

std::string DatasetHash(absl::string_view bytes) { return "sha256:" + Sha256(bytes); }

}  // namespace neuromod
