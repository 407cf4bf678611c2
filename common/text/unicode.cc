#include "common/text/unicode.h"

#include <iconv.h>

#include <algorithm>
#include <array>
#include <bit>

#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/strip.h"

namespace neuromod {
namespace {

size_t Utf8Prefix(absl::string_view text) {
  size_t end = 0;
  while (end < text.size()) {
    const auto lead = static_cast<uint8_t>(text[end]);
    const size_t size = lead < 0x80 ? 1 : std::countl_one(lead);
    if (lead >= 0x80 && (size < 2 || size > 4 || end + size > text.size())) break;
    uint32_t code = size == 1 ? lead : lead & (0x7F >> size);
    for (size_t i = 1; i < size; ++i) {
      if ((text[end + i] & 0xC0) != 0x80) return end;
      code = code << 6 | (text[end + i] & 0x3F);
    }
    constexpr std::array<uint32_t, 5> kLeast = {0, 0, 0x80, 0x800, 0x10000};  // By size.
    if (code < kLeast[size] || code > 0x10FFFF || (code >= 0xD800 && code < 0xE000)) break;
    end += size;
  }
  return end;
}

// Told by the byte-order mark or, since the files begin with ASCII, by where the zeros are.
const char* WideEncodingOf(absl::string_view bytes) {
  if (bytes.size() < 2) return nullptr;
  if (bytes.size() >= 4 && bytes[2] == 0 && bytes[3] == 0) return "UTF-32LE";
  if (bytes[0] == 0 && bytes[1] == 0) return "UTF-32BE";
  if (absl::StartsWith(bytes, "\xFF\xFE") || bytes[1] == 0) return "UTF-16LE";
  if (absl::StartsWith(bytes, "\xFE\xFF") || bytes[0] == 0) return "UTF-16BE";
  return nullptr;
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
                  ": not UTF-8 or UTF-16 text; save the file as UTF-8");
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
