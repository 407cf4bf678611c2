// Netpbm files, stored sets of images, and the walk through a PNG or JPEG that comes before stb.

#include <memory>

#include "absl/strings/match.h"
#include "common/images/decode.h"
#include "common/images/image_set.h"
#include "common/images/inspect.h"
#include "tests/fuzz/checks.h"

namespace neuromod::fuzz {
namespace {

void TryNetpbm(absl::string_view bytes) {
  const absl::StatusOr<Picture> picture = DecodeNetpbm(bytes);
  if (!picture.ok()) return;
  Require(std::ssize(picture->pixels) == picture->width * picture->height, "a picture is whole");
  const int orientation = 1 + bytes.size() % 8;
  Require(Scale(Upright(*picture, orientation), 3, 2).pixels.size() == 6, "a picture scales");
}

void TrySet(absl::string_view bytes) {
  const absl::StatusOr<ImageSet> set = ImageSet::Read(std::make_shared<std::string>(bytes));
  if (!set.ok()) return;
  std::string again = Require(StartImageSet(set->width(), set->height(), set->classes()),
                              "a set that was read can be written");
  for (int image = 0; image < set->images(); ++image) {
    Picture picture = {set->width(), set->height(), {}};
    for (int i = 0; i < set->pixels(); ++i) picture.pixels.push_back(set->Pixel(image, i));
    AppendImage(picture, again);
  }
  Require(again == bytes, "a set is written as it was read");
}

void TryLayout(const absl::StatusOr<ImageLayout>& layout, size_t size) {
  if (!layout.ok()) return;
  Require(layout->width * layout->height <= kMaxPicturePixels && layout->scans_end < size,
          "a layout is within the limit and the file");
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  const absl::string_view bytes = Bytes(data, size);
  TryNetpbm(bytes);
  TrySet(bytes);
  if (absl::StartsWith(bytes, kPngSignature)) TryLayout(InspectPng(bytes), size);
  if (absl::StartsWith(bytes, kJpegSignature)) TryLayout(InspectJpeg(bytes), size);
  return 0;
}

}  // namespace neuromod::fuzz
