#include "common/text/slips.h"

#include <algorithm>
#include <initializer_list>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/strip.h"
#include "common/text/words.h"

namespace neuromod {
namespace {

constexpr char kFenceSlip[] = "remove the ``` lines that came with it from Markdown";

using Texts = std::initializer_list<absl::string_view>;

bool HoldsAny(absl::string_view text, Texts parts) {
  return std::ranges::any_of(parts, [&](auto part) { return absl::StrContains(text, part); });
}

bool StartsWithAny(absl::string_view text, Texts starts) {
  return std::ranges::any_of(starts, [&](auto start) { return absl::StartsWith(text, start); });
}

bool IsAnyOf(absl::string_view text, Texts words) { return std::ranges::count(words, text) > 0; }

// Such as 0,5, 1 000, 5% or 007.
bool IsNearlyANumber(absl::string_view text) {
  double number = 0;
  return absl::SimpleAtod(absl::StrReplaceAll(text, {{",", ""}, {" ", ""}, {"%", ""}}), &number);
}

// "key:" or "key: value".
bool IsYamlEntry(absl::string_view line) {
  const size_t colon = line.find_first_of(":=[{");
  return colon != line.npos && line[colon] == ':';
}

std::string TomlValueSlip(absl::string_view value) {
  if (value.empty()) return "the key has no value";
  const std::string word = Fold(value);
  if (IsAnyOf(value, {"true", "false"})) return "";
  if (IsAnyOf(word, {"true", "false", "yes", "no", "on", "off"})) {
    return "write true or false, in lower case";
  }
  if (IsAnyOf(word, {"none", "null"})) return "to leave a key unset, leave it out";
  if (value[0] == '"' && absl::StrContains(value, '\\')) {
    return "between double quotes \\ starts an escape; put a path in single quotes";
  }
  if (IsNearlyANumber(value)) {
    return "write a number as 0.5 or 1000, with a digit on each side of a point, and no comma, "
           "space, % or leading zero";
  }
  if (absl::ascii_isalpha(value[0]) || StartsWithAny(value, {"/", "./", "../", "~"})) {
    return "in a file, text needs quotes";
  }
  if (value[0] == '[' && value.find_first_of("\"'") == value.npos) {
    return "in a list, text needs quotes, true and false are in lower case, and .5 is 0.5";
  }
  return "";
}

}  // namespace

std::string LookalikeIn(absl::string_view text) {
  if (HoldsAny(text, {"\u201C", "\u201D", "\u201E", "\u2018", "\u2019", "\u00AB", "\u00BB"})) {
    return "it holds curly quotes, as a word processor makes them; type straight ones";
  }
  if (HoldsAny(text, {"\u00A0", "\u202F"})) return "it holds a no-break space; type a plain one";
  if (HoldsAny(text, {"\u200B", "\u2060", "\uFEFF"})) {
    return "it holds an invisible character; type the line again";
  }
  if (HoldsAny(text, {"\u2212", "\u2013", "\u2014", "\u2011"})) {
    return "it holds a typographic dash or minus sign; type -";
  }
  return "";
}

std::string TomlSlipIn(absl::string_view file, absl::string_view line) {
  line = absl::StripAsciiWhitespace(line.substr(0, line.find('#')));
  file = absl::StripLeadingAsciiWhitespace(file);
  if (absl::StartsWith(line, "```")) return kFenceSlip;
  if (absl::StartsWith(file, "{\\rtf")) return "the file is rich text; save it as plain text";
  if (absl::StartsWith(file, "{")) return "this looks like JSON, and a spec is TOML: key = value";
  if (StartsWithAny(line, {"---", "- ", "%YAML"}) || IsYamlEntry(line)) {
    return "this looks like YAML, and a spec is TOML: key = value, under a [table]";
  }
  if (std::string slip = LookalikeIn(line); !slip.empty()) return slip;
  if (StartsWithAny(line, {";", "//"})) return "a comment starts with #";
  const size_t equals = line.find('=');
  if (equals == line.npos) return "";
  return TomlValueSlip(absl::StripAsciiWhitespace(line.substr(equals + 1)));
}

std::string JsonSlipIn(absl::string_view line) {
  if (std::string slip = LookalikeIn(line); !slip.empty()) return slip;
  line = absl::StripAsciiWhitespace(line);
  if (absl::StartsWith(line, "```")) return kFenceSlip;
  if (HoldsAny(line, {"NaN", "Infinity"})) return "a number must be finite";
  if (StartsWithAny(line, {"//", "/*", "#"})) return "JSON has no comments";
  if (HoldsAny(line, {"{'", "':"})) return "JSON has double quotes; in Python, use json.dump";
  if (absl::StartsWith(line, "---") || (IsYamlEntry(line) && absl::ascii_isalpha(line[0]))) {
    return "this looks like YAML; in JSON, keys are in double quotes, within { }";
  }
  return "";
}

bool ResemblesAnotherType(absl::string_view text) {
  return IsAnyOf(Fold(text), {"yes", "no", "on", "off", "null"}) || text == "None" ||
         IsNearlyANumber(text) || StartsWithAny(text, {"[", "{", "(", "\"", "'"}) ||
         !LookalikeIn(text.substr(0, 3)).empty();
}

}  // namespace neuromod
