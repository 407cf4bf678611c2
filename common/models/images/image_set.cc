#include "common/models/images/image_set.h"

#include <algorithm>

#include "absl/strings/strip.h"
#include "common/text/unicode.h"
#include "common/text/words.h"

namespace neuromod {
namespace {

constexpr absl::string_view kSetSignature = "neuromod images 1\n";
constexpr int kMaxSide = 4096;
constexpr size_t kMaxNameBytes = 1024;

void AppendWord(size_t number, std::string& bytes) {
  for (int shift = 0; shift < 32; shift += 8) bytes.push_back(static_cast<char>(number >> shift));
}

// 0 if the bytes have run out, and at most 2^30.
int TakeWord(absl::string_view& bytes) {
  if (bytes.size() < 4) return 0;
  uint32_t number = 0;
  for (int i = 0; i < 4; ++i) number |= uint32_t{static_cast<uint8_t>(bytes[i])} << 8 * i;
  bytes.remove_prefix(4);
  return static_cast<int>(std::min(number, 1U << 30));
}

}  // namespace

absl::StatusOr<std::string> StartImageSet(int width, int height,
                                          const std::vector<ImageClass>& classes) {
  if (std::min(width, height) < 1 || std::max(width, height) > kMaxSide) {
    return BadInput("images of ", width, " x ", height, " pixels cannot be stored");
  }
  if (classes.size() < kMinClasses || classes.size() > kMaxClasses) {
    return BadInput("a set needs ", kMinClasses, " to ", kMaxClasses, " classes, and this has ",
                    classes.size());
  }
  std::string bytes(kSetSignature);
  AppendWord(width, bytes);
  AppendWord(height, bytes);
  AppendWord(classes.size(), bytes);
  int64_t images = 0;
  for (const auto& [name, count] : classes) {
    if (name.size() > kMaxNameBytes || Printable(name) != name) {
      return BadInput("a class has a name that cannot be stored");
    }
    if (count < kMinImagesInClass) {
      return BadInput("class ", name, " has ", Count(count, "image"), ", and needs at least ",
                      kMinImagesInClass);
    }
    images += count;
    AppendWord(count, bytes);
    AppendWord(name.size(), bytes);
    bytes += name;
  }
  if (images > kMaxImages) return BadInput(images, " images; the limit is ", kMaxImages);
  if (bytes.size() + 2 * images * width * height > kMaxImageSetBytes) {
    return BadInput(images, " images of ", width, " x ", height, " pixels pass the limit of ",
                    kMaxImageSetBytes >> 20, " MiB; use fewer, or a smaller width and height");
  }
  return bytes;
}

void AppendImage(const Picture& picture, std::string& set) {
  for (const uint16_t pixel : picture.pixels) {
    set.push_back(static_cast<char>(pixel));
    set.push_back(static_cast<char>(pixel >> 8));
  }
}

absl::StatusOr<ImageSet> ImageSet::Read(std::shared_ptr<const std::string> bytes) {
  absl::string_view rest = *bytes;
  if (!absl::ConsumePrefix(&rest, kSetSignature)) return BadInput("not a set of images");
  const absl::Status damaged = BadInput("the set of images is damaged");
  ImageSet set;
  set.width_ = TakeWord(rest);
  set.height_ = TakeWord(rest);
  const int classes = TakeWord(rest);
  if (classes > kMaxClasses) return damaged;
  for (int i = 0; i < classes; ++i) {
    const int images = TakeWord(rest);
    const size_t length = TakeWord(rest);
    if (length > std::min(rest.size(), kMaxNameBytes)) return damaged;
    set.classes_.push_back({std::string(rest.substr(0, length)), images});
    rest.remove_prefix(length);
  }
  RETURN_IF_ERROR(StartImageSet(set.width_, set.height_, set.classes_).status());
  for (const ImageClass& each : set.classes_) set.firsts_.push_back(set.images() + each.images);
  if (rest.size() != size_t{2} * set.images() * set.pixels()) return damaged;
  set.pixels_ = reinterpret_cast<const uint8_t*>(rest.data());
  set.bytes_ = std::move(bytes);
  return set;
}

}  // namespace neuromod
