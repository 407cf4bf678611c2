#ifndef NEUROMOD_COMMON_MODELS_IMAGES_DECODE_H_
#define NEUROMOD_COMMON_MODELS_IMAGES_DECODE_H_

#include "absl/strings/string_view.h"
#include "common/base/status.h"
#include "common/models/images/picture.h"

namespace neuromod {

inline constexpr absl::string_view kPngSignature = "\x89PNG\r\n\x1a\n";
inline constexpr absl::string_view kJpegSignature = "\xFF\xD8\xFF";

// The picture in a PGM, PPM, PNG or JPEG file, whose format is told by its bytes. Colour becomes
// grey and transparency white. Fails, with the cause, unless the file is whole.
absl::StatusOr<Picture> DecodePicture(absl::string_view bytes);

// The same for one format. PGM and PPM may be text or binary.
absl::StatusOr<Picture> DecodePng(absl::string_view bytes);
absl::StatusOr<Picture> DecodeJpeg(absl::string_view bytes);
absl::StatusOr<Picture> DecodeNetpbm(absl::string_view bytes);

// The orientation that a block of Exif data states, for Upright; 1 if it states none.
int ExifOrientation(absl::string_view exif);

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_MODELS_IMAGES_DECODE_H_
