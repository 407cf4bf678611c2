#ifndef NEUROMOD_COMMON_IMAGES_DECODE_H_
#define NEUROMOD_COMMON_IMAGES_DECODE_H_

#include "absl/strings/string_view.h"
#include "common/base/status.h"
#include "common/images/picture.h"

namespace neuromod {

// The picture in a PGM, PPM, PNG or JPEG file, whose format is told by its bytes. Colour becomes
// grey and transparency white. Fails, with the cause, unless the file is whole.
absl::StatusOr<Picture> DecodePicture(absl::string_view bytes);

// The same for PGM and PPM alone, text or binary.
absl::StatusOr<Picture> DecodeNetpbm(absl::string_view bytes);

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_IMAGES_DECODE_H_
