#include "common/spec/interface.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/ascii.h"
#include "common/numeric/exact.h"
#include "common/traits/brain.h"
#include "common/traits/task.h"

namespace neuromod {
namespace {

std::vector<v1::ParameterDeclaration> DeclaredParameters(const v1::Spec& spec) {
  const auto* brain = v1::NetworkSpec::descriptor()->FindFieldByName(
      absl::AsciiStrToLower(v1::NetworkSpec::Brain_Name(BrainKindOf(spec))));
  std::vector<v1::ParameterDeclaration> all;
  for (const auto* owner : {brain->message_type(), TaskField(spec).message_type()}) {
    for (const auto& declared : owner->options().GetRepeatedExtension(v1::parameter)) {
      if (owner == brain->message_type() && !BrainOf(spec).HasParameter(spec, declared.name()))
        continue;
      const auto same = std::ranges::find(all, declared.name(), &v1::ParameterDeclaration::name);
      (same == all.end() ? all.emplace_back() : *same).MergeFrom(declared);
    }
  }
  return all;
}

}  // namespace

double Parameter::FromGene(double gene) const {
  if (pinned) return value;
  const double x = log ? min * exact::Pow(max / min, gene) : min + (max - min) * gene;
  return std::clamp(whole ? std::round(x) : x, min, max);
}

double Parameter::ToGene(double target) const {
  if (min == max) return 0;
  target = std::clamp(target, min, max);
  const double gene =
      log ? exact::Log(target / min) / exact::Log(max / min) : (target - min) / (max - min);
  return std::clamp(gene, 0.0, 1.0);
}

absl::Status Parameter::CheckReach(double target) const {
  if (pinned || (target >= min && target <= max)) return absl::OkStatus();
  return BadInput("parameters.", name, ": the range from ", min, " to ", max, " cannot hold ",
                  target);
}

int Interface::IndexOf(absl::string_view name) const {
  for (size_t i = 0; i < parameters.size(); ++i) {
    if (parameters[i].name == name) return static_cast<int>(i);
  }
  return -1;
}

const google::protobuf::FieldDescriptor& TaskField(const v1::Spec& spec) {
  return *v1::TaskSpec::descriptor()->FindFieldByNumber(spec.task().kind_case());
}

std::string TaskName(const v1::Spec& spec) {
  const std::string program = TaskTraitsOf(spec).ProgramName(spec);
  const std::string member = TaskTraitsOf(spec).MemberName(spec);
  return absl::StrCat(TaskField(spec).name(), program.empty() ? "" : ":", program,
                      member.empty() ? "" : ".", member);
}

std::string ProgramOf(const std::string& task) {
  const size_t colon = task.find(':');
  return colon == std::string::npos ? "" : task.substr(colon + 1);
}

bool IsPlainName(absl::string_view name) {
  return !name.empty() && name.size() <= 64 && std::ranges::all_of(name, [](char letter) {
    return absl::ascii_isalnum(letter) || letter == '-' || letter == '_';
  });
}

std::string FingerprintedAs(const std::string& task) {
  if (!IsPlainName(ProgramOf(task))) return task.substr(0, task.find('.'));
  return TaskTraitsOf(task.substr(0, task.find(':'))).VouchedBy();
}

const v1::TaskDeclaration& DeclarationOf(const v1::Spec& spec) {
  return TaskField(spec).message_type()->options().GetExtension(v1::task);
}

Interface InterfaceOf(const v1::Spec& spec) {
  const v1::TaskDeclaration& task = DeclarationOf(spec);
  Interface interface;
  interface.inputs.assign(task.inputs().begin(), task.inputs().end());
  interface.outputs.assign(task.outputs().begin(), task.outputs().end());
  TaskTraitsOf(spec).Extend(spec, interface);
  BrainOf(spec).Extend(spec, interface);
  for (const v1::ParameterDeclaration& declared : DeclaredParameters(spec)) {
    v1::Parameter set = declared.defaults();
    if (spec.parameters().contains(declared.name())) {
      set.MergeFrom(spec.parameters().at(declared.name()));
    }
    interface.parameters.push_back({.name = declared.name(),
                                    .help = declared.help(),
                                    .value = set.value(),
                                    .min = set.min(),
                                    .max = set.max(),
                                    .log = set.scale() == v1::Parameter::LOG,
                                    .whole = declared.whole(),
                                    .pinned = set.pinned(),
                                    .least = declared.limits().min(),
                                    .greatest = declared.limits().max(),
                                    .default_value = declared.defaults().value()});
  }
  return interface;
}

bool IsTask(const std::string& fingerprinted) {
  return v1::TaskSpec::descriptor()->FindFieldByName(FingerprintedAs(fingerprinted)) != nullptr;
}

}  // namespace neuromod
