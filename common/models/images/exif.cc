#include <libexif/exif-data.h>

#include <memory>

#include "absl/strings/strip.h"
#include "common/models/images/decode.h"

namespace neuromod {

int ExifOrientation(absl::string_view exif) {
  constexpr absl::string_view kHeader("Exif\0\0", 6);  // libexif needs it, and most PNGs lack it.
  const std::string block = absl::StrCat(kHeader, absl::StripPrefix(exif, kHeader));
  const std::unique_ptr<ExifData, decltype(&exif_data_unref)> data(
      exif_data_new_from_data(reinterpret_cast<const unsigned char*>(block.data()), block.size()),
      exif_data_unref);
  const ExifEntry* entry = exif_content_get_entry(data->ifd[EXIF_IFD_0], EXIF_TAG_ORIENTATION);
  if (entry == nullptr || entry->size < 2) return 1;
  return exif_get_short(entry->data, exif_data_get_byte_order(data.get()));
}

}  // namespace neuromod
