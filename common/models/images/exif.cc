#include "absl/strings/match.h"
#include "absl/strings/strip.h"
#include "common/models/images/decode.h"

namespace neuromod {
namespace {

// The unsigned number in `size` bytes from `at`. Bytes past the end count as 0.
size_t NumberAt(absl::string_view bytes, size_t at, size_t size, bool big_endian) {
  size_t number = 0;
  for (size_t i = 0; i < size; ++i) {
    const size_t place = at + (big_endian ? i : size - 1 - i);
    number = number << 8 | (place < bytes.size() ? static_cast<uint8_t>(bytes[place]) : 0);
  }
  return number;
}

}  // namespace

int ExifOrientation(absl::string_view exif) {
  constexpr size_t kOrientationTag = 0x112, kEntryBytes = 12;
  absl::ConsumePrefix(&exif, {"Exif\0\0", 6});
  const bool big_endian = absl::StartsWith(exif, "MM");
  const size_t directory = NumberAt(exif, 4, 4, big_endian);
  for (size_t i = 0; i < NumberAt(exif, directory, 2, big_endian); ++i) {
    const size_t entry = directory + 2 + i * kEntryBytes;
    if (entry >= exif.size()) break;
    if (NumberAt(exif, entry, 2, big_endian) == kOrientationTag) {
      return static_cast<int>(NumberAt(exif, entry + 8, 2, big_endian));
    }
  }
  return 1;
}

}  // namespace neuromod
