#include "common/text/unicode.h"

#include <iconv.h>
#include <utf8.h>

#include <algorithm>

#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/strip.h"

namespace neuromod {
namespace {

// The length of the longest start of `text` that is valid UTF-8.
size_t Utf8Prefix(absl::string_view text) {
  return utf8::find_invalid(text.begin(), text.end()) - text.begin();
}

// What the byte-order mark says, by iconv's name; null for UTF-8 or no mark.
const char* WideEncodingOf(absl::string_view bytes) {
  const auto marked = [&](absl::string_view mark) { return absl::StartsWith(bytes, mark); };
  if (marked({"\xFF\xFE\0\0", 4}) || marked({"\0\0\xFE\xFF", 4})) return "UTF-32";
  return marked("\xFF\xFE") || marked("\xFE\xFF") ? "UTF-16" : nullptr;
}

bool ConvertToUtf8(const char* encoding, std::string& text) {
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<intptr_t>(converter) == -1) return false;
  std::string converted(2 * text.size(), '\0');
  char* in = text.data();
  char* out = converted.data();
  size_t in_left = text.size(), out_left = converted.size();
  iconv(converter, &in, &in_left, &out, &out_left);
  iconv_close(converter);
  text = converted.substr(0, converted.size() - out_left);
  return in_left == 0;
}

}  // namespace

bool IsUtf8(absl::string_view text) { return Utf8Prefix(text) == text.size(); }

absl::StatusOr<std::string> DecodeText(absl::string_view bytes, absl::string_view name) {
  std::string text(bytes);
  if (const char* wide = WideEncodingOf(bytes); wide != nullptr && !ConvertToUtf8(wide, text)) {
    return BadInput(name, ": not a text file, or broken ", wide);
  }
  absl::string_view body = text;
  while (absl::ConsumePrefix(&body, "\xEF\xBB\xBF")) {
  }
  absl::ConsumeSuffix(&body, "\x1A");  // The end-of-file mark of old Windows tools.
  text = absl::StrReplaceAll(body, {{"\r\r\n", "\n"}, {"\r\n", "\n"}, {"\r", "\n"}});
  const size_t good = std::min(Utf8Prefix(text), text.find('\0'));
  if (good == text.size()) return text;
  return BadInput(name, ":", 1 + std::count(text.begin(), text.begin() + good, '\n'),
                  ": not UTF-8 text, nor UTF-16 with a byte-order mark; save the file as UTF-8");
}

std::string Printable(absl::string_view text, bool keep_newlines) {
  std::string out;
  size_t good = Utf8Prefix(text);
  for (size_t i = 0; i < text.size(); ++i) {
    if (i > good) good = i + Utf8Prefix(text.substr(i));
    auto byte = static_cast<unsigned char>(text[i]);
    const bool c1 = i + 1 < good && byte == 0xC2 && static_cast<unsigned char>(text[i + 1]) < 0xA0;
    const bool control = (byte < 0x20 && !(keep_newlines && byte == '\n')) || byte == 0x7F;
    if (c1) byte = text[++i];
    if (c1 || control || i == good) {
      absl::StrAppendFormat(&out, "\\x%02x", byte);
    } else {
      out += text[i];
    }
  }
  return out;
}

}  // namespace neuromod
