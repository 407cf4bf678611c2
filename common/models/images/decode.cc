#include "common/models/images/decode.h"

#include "absl/strings/match.h"

namespace neuromod {

absl::StatusOr<Picture> DecodePicture(absl::string_view bytes) {
  if (bytes.empty()) return BadInput("the file is empty");
  if (absl::StartsWith(bytes, kJpegSignature)) return DecodeJpeg(bytes);
  return absl::StartsWith(bytes, kPngSignature) ? DecodePng(bytes) : DecodeNetpbm(bytes);
}

}  // namespace neuromod
