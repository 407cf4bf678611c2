#include "common/models/brains/file/syntax/lines.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "common/models/brains/file/syntax/syntax.h"
#include "common/text/slips.h"

namespace neuromod::brain_file {
namespace {

// Blanks the string that starts at `begin`, but for a quote at each end. Returns its last byte.
int BlankString(std::string& text, int begin) {
  const int size = static_cast<int>(text.size());
  std::string quote(3, text[begin]);
  if (text.compare(begin, 3, quote) != 0) quote.resize(1);
  int end = begin + static_cast<int>(quote.size());
  while (end < size && text.compare(end, quote.size(), quote) != 0 &&
         (quote.size() == 3 || text[end] != '\n')) {
    end += text[end] == '\\' ? 2 : 1;
  }
  if (end >= size || text[end] == '\n') throw Mistake{"this string is never closed", begin};
  end += static_cast<int>(quote.size()) - 1;
  std::fill(&text[begin], &text[end], ' ');
  text[begin] = text[end] = '"';
  return end;
}

}  // namespace

Lines::Lines(absl::string_view source) : text(absl::StrCat(source, "\n")) {
  std::vector<int> brackets;
  for (int i = 0, begin = 0; i < std::ssize(text); ++i) {
    const char letter = text[i];
    if (letter == '#') {
      std::fill(&text[i], &text[text.find('\n', i)], ' ');
    } else if (letter == '"' || letter == '\'') {
      i = BlankString(text, i);
    } else if (letter == '\\' && text[i + 1] == '\n' && i + 2 < std::ssize(text)) {
      text[i] = text[i + 1] = ' ';
    } else if (absl::StrContains("([{", letter)) {
      brackets.push_back(i);
    } else if (absl::StrContains(")]}", letter) && !brackets.empty()) {
      brackets.pop_back();
    } else if (letter == '\n' && !brackets.empty()) {
      text[i] = ' ';
    } else if (letter == '\n') {
      const int first = static_cast<int>(text.find_first_not_of(" \t", begin));
      if (first < i) lines.push_back({first, i, text.substr(begin, first - begin)});
      begin = i + 1;
    }
  }
  for (const Line& line : lines) {
    const absl::string_view code(&text[line.begin], line.end - line.begin);
    const std::string slip = LookalikeIn(code);
    if (slip.empty()) continue;
    const auto odd = std::ranges::find_if_not(code, absl::ascii_isascii) - code.begin();
    throw Mistake{"this line cannot be read: " + slip, line.begin + static_cast<int>(odd)};
  }
  if (!brackets.empty()) throw Mistake{"this bracket is never closed", brackets.back()};
}

}  // namespace neuromod::brain_file
