// PGM and PPM, as text or binary.

#include <algorithm>
#include <string>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/strip.h"
#include "common/models/images/decode.h"
#include "common/text/unicode.h"

namespace neuromod {
namespace {

class NetpbmReader {
 public:
  NetpbmReader(absl::string_view body, bool binary, int channels)
      : rest_(body), binary_(binary), channels_(channels) {}

  absl::StatusOr<Picture> Read() {
    ASSIGN_OR_RETURN(const int64_t width, Number());
    ASSIGN_OR_RETURN(const int64_t height, Number());
    RETURN_IF_ERROR(CheckPictureSize(width, height));
    ASSIGN_OR_RETURN(white_, Number());
    if (white_ < 1 || white_ > kWhite) {
      return BadInput("its greatest value is ", white_, ", not 1 to ", kWhite);
    }
    const size_t least_bytes = width * height * channels_ * (binary_ && white_ < 256 ? 1 : 2);
    if (binary_) {
      // One blank ends the header; or CR LF, where a Windows program wrote it.
      const bool crlf = absl::StartsWith(rest_, "\r\n") && rest_.size() == least_bytes + 2;
      rest_ = absl::ClippedSubstr(rest_, crlf ? 2 : 1);
    }
    if (rest_.size() < least_bytes) {
      return BadInput("truncated: too short for its ", width, " x ", height, " pixels");
    }
    Picture picture = {static_cast<int>(width), static_cast<int>(height), {}};
    picture.pixels.resize(width * height);
    for (uint16_t& pixel : picture.pixels) {
      ASSIGN_OR_RETURN(pixel, Pixel());
    }
    SkipBlanks();
    if (!rest_.empty()) return BadInput("holds more than its ", width, " x ", height, " pixels");
    return picture;
  }

 private:
  void SkipBlanks() {
    rest_ = absl::StripLeadingAsciiWhitespace(rest_);
    while (absl::StartsWith(rest_, "#")) {
      rest_ = absl::ClippedSubstr(rest_, rest_.find_first_of("\r\n"));
      rest_ = absl::StripLeadingAsciiWhitespace(rest_);
    }
  }

  absl::StatusOr<int64_t> Number() {
    SkipBlanks();
    if (rest_.empty()) return BadInput("truncated: it ends before its last pixel");
    const absl::string_view word = rest_.substr(0, rest_.find_first_of(" \t\r\n\v\f#"));
    rest_.remove_prefix(word.size());
    int64_t number = 0;
    if (absl::SimpleAtoi(word, &number) && number >= 0) return number;
    return BadInput("has '", Printable(word.substr(0, 24)), "' where a whole number belongs");
  }

  int64_t BinarySample() {
    const auto byte = [&] {
      const auto first = static_cast<uint8_t>(rest_.front());
      rest_.remove_prefix(1);
      return first;
    };
    const int high = white_ < 256 ? 0 : byte();
    return high << 8 | byte();
  }

  absl::StatusOr<uint16_t> Pixel() {
    constexpr int kLuma[] = {77, 150, 29};  // Red, green and blue in 256ths, as in Brightness.
    int64_t grey = 0;
    for (int channel = 0; channel < channels_; ++channel) {
      ASSIGN_OR_RETURN(const int64_t sample, binary_ ? BinarySample() : Number());
      if (sample > white_) {
        return BadInput("has the value ", sample, ", above its stated greatest of ", white_);
      }
      grey += sample * (channels_ == 1 ? 256 : kLuma[channel]);
    }
    return (grey * kWhite + white_ * 128) / (white_ * 256);
  }

  absl::string_view rest_;
  bool binary_;
  int channels_;
  int64_t white_ = 0;
};

}  // namespace

absl::StatusOr<Picture> DecodeNetpbm(absl::string_view bytes) {
  if (absl::ConsumePrefix(&bytes, "P5")) return NetpbmReader(bytes, true, 1).Read();
  if (absl::ConsumePrefix(&bytes, "P6")) return NetpbmReader(bytes, true, 3).Read();
  // An editor may have saved the text forms in any encoding. An 8-bit one shows only in comments.
  const absl::StatusOr<std::string> text = DecodeText(bytes, "");
  if (text.ok()) bytes = *text;
  bytes = absl::StripLeadingAsciiWhitespace(bytes);
  if (absl::ConsumePrefix(&bytes, "P2")) return NetpbmReader(bytes, false, 1).Read();
  if (absl::ConsumePrefix(&bytes, "P3")) return NetpbmReader(bytes, false, 3).Read();
  return BadInput("not a PGM, PPM, PNG or JPEG image");
}

}  // namespace neuromod
