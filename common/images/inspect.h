#ifndef NEUROMOD_COMMON_IMAGES_INSPECT_H_
#define NEUROMOD_COMMON_IMAGES_INSPECT_H_

// Walks the structure of a PNG or JPEG file before stb sees it. stb checks no checksum, makes up
// the pixels that a short file lacks, and trusts the lengths of a JPEG's tables.

#include <cstddef>
#include <cstdint>

#include "absl/strings/string_view.h"
#include "common/base/status.h"

namespace neuromod {

inline constexpr absl::string_view kPngSignature = "\x89PNG\r\n\x1a\n";
inline constexpr absl::string_view kJpegSignature = "\xFF\xD8\xFF";

struct ImageLayout {
  int64_t width = 0, height = 0;  // Within the limit.
  int orientation = 1;            // A JPEG's, from its Exif block.
  size_t scans_end = 0;           // Where a JPEG's last compressed data ends.
};

// Each takes a file that starts with its signature.
absl::StatusOr<ImageLayout> InspectPng(absl::string_view bytes);
absl::StatusOr<ImageLayout> InspectJpeg(absl::string_view bytes);

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_IMAGES_INSPECT_H_
