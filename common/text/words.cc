#include "common/text/words.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <numeric>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"

namespace neuromod {
namespace {

// Levenshtein's: the fewest insertions, deletions and substitutions.
int EditDistance(const std::string& a, const std::string& b) {
  std::vector<int> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    int diagonal = row[0]++;
    for (size_t j = 1; j < row.size(); ++j) {
      const int substituted = diagonal + (letter == b[j - 1] ? 0 : 1);
      diagonal = row[j];
      row[j] = std::min({substituted, row[j] + 1, row[j - 1] + 1});
    }
  }
  return row.back();
}

}  // namespace

std::string Fold(absl::string_view name) {
  std::string folded = absl::AsciiStrToLower(absl::StripAsciiWhitespace(name));
  std::ranges::replace(folded, '-', '_');
  return folded;
}

std::string Suggest(absl::string_view name, const std::vector<std::string>& known) {
  if (known.empty()) return "there are none";
  const std::string folded = Fold(name.substr(0, 100));
  const auto distance = [&](const std::string& other) { return EditDistance(folded, Fold(other)); };
  const std::string& nearest = *std::ranges::min_element(known, {}, distance);
  if (distance(nearest) <= std::max<int>(2, folded.size() / 3) && folded.size() > 2) {
    return absl::StrCat("did you mean '", nearest, "'?");
  }
  return absl::StrCat("expected one of: ", absl::StrJoin(known, ", "));
}

std::string Shortest(double number) {
  if (number == std::floor(number) && std::abs(number) < 1e16) {
    return absl::StrCat(static_cast<int64_t>(number));
  }
  std::array<char, 32> text;
  return {text.data(), std::to_chars(text.data(), text.data() + text.size(), number).ptr};
}

std::string Count(int64_t number, absl::string_view noun) {
  return absl::StrCat(number, " ", noun, number == 1 ? "" : "s");
}

std::string ShellQuote(const std::string& word) {
  const bool plain = !word.empty() && std::ranges::all_of(word, [](char letter) {
    return absl::ascii_isalnum(letter) || absl::StrContains("_-+./:=,@", letter);
  });
  return plain ? word : absl::StrCat("'", absl::StrReplaceAll(word, {{"'", "'\\''"}}), "'");
}

}  // namespace neuromod
