// Pictures, and stored sets of images.

#include <memory>

#include "common/models/images/decode.h"
#include "common/models/images/image_set.h"
#include "tests/fuzz/checks.h"

namespace neuromod::fuzz {
namespace {

void TryPicture(absl::string_view bytes) {
  const absl::StatusOr<Picture> picture = DecodePicture(bytes);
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

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  const absl::string_view bytes = Bytes(data, size);
  TryPicture(bytes);
  TrySet(bytes);
  return 0;
}

}  // namespace neuromod::fuzz
