#include "common/spec/lesions.h"

#include <algorithm>

#include "absl/strings/numbers.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "common/text/unicode.h"
#include "common/traits/brain.h"

namespace neuromod {
namespace {

constexpr int kLatestLesion = 1 << 24;  // A brain file counts its steps in single precision.

const char* KeyOf(bool freeze) { return freeze ? "network.freeze: " : "network.silence: "; }

absl::StatusOr<std::vector<VariableLesion>> ParseLesions(const v1::NetworkSpec& network) {
  std::vector<VariableLesion> lesions;
  for (const bool freeze : {false, true}) {
    for (absl::string_view word : absl::StrSplit(freeze ? network.freeze() : network.silence(),
                                                 absl::ByAnyChar(" ,"), absl::SkipEmpty())) {
      if (!absl::ConsumePrefix(&word, "brain.")) absl::ConsumePrefix(&word, "self.");
      const std::pair<std::string, std::string> parts =
          absl::StrSplit(word, absl::MaxSplits('@', 1));
      VariableLesion lesion = {parts.first, freeze};
      if (parts.first != word && (!absl::SimpleAtoi(parts.second, &lesion.from) ||
                                  lesion.from < 0 || lesion.from >= kLatestLesion)) {
        return BadInput(KeyOf(freeze), "expected NAME or NAME@STEP, with a step below ",
                        kLatestLesion, "; found '", Printable(word), "'");
      }
      if (std::ranges::count(lesions, lesion.variable, &VariableLesion::variable) > 0)
        return BadInput(KeyOf(freeze), Printable(lesion.variable), " has a lesion already");
      lesions.push_back(lesion);
    }
  }
  return lesions;
}

}  // namespace

absl::Status CheckLesions(const v1::Spec& spec) {
  ASSIGN_OR_RETURN(const std::vector<VariableLesion> lesions, ParseLesions(spec.network()));
  const std::vector<std::string> known = BrainOf(spec).Variables();
  for (const VariableLesion& lesion : lesions) {
    if (!known.empty() && std::ranges::count(known, lesion.variable) == 0)
      return NoSuchVariable(lesion, known);
  }
  return absl::OkStatus();
}

std::vector<VariableLesion> LesionsOf(const v1::Spec& spec) {
  return *ParseLesions(spec.network());
}

Json WithLesions(Json exported, const v1::Spec& spec) {
  if (!spec.network().silence().empty()) exported["silence"] = spec.network().silence();
  if (!spec.network().freeze().empty()) exported["freeze"] = spec.network().freeze();
  return exported;
}

absl::StatusOr<std::vector<VariableLesion>> ExportedLesions(const Json& exported) {
  v1::NetworkSpec network;
  network.set_silence(exported.value("silence", ""));
  network.set_freeze(exported.value("freeze", ""));
  return ParseLesions(network);
}

absl::Status CheckIntactForC(const v1::Spec& spec) {
  const std::vector<VariableLesion> lesions = LesionsOf(spec);
  if (lesions.empty()) return absl::OkStatus();
  return BadInput(KeyOf(lesions[0].freeze), "this brain's export to C cannot keep a lesion");
}

absl::Status NoSuchVariable(const VariableLesion& lesion, const std::vector<std::string>& known) {
  return BadInput(KeyOf(lesion.freeze), "the brain has no variable '", Printable(lesion.variable),
                  "' that can take a lesion; it has ", absl::StrJoin(known, ", "));
}

}  // namespace neuromod
