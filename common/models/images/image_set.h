#ifndef NEUROMOD_COMMON_MODELS_IMAGES_IMAGE_SET_H_
#define NEUROMOD_COMMON_MODELS_IMAGES_IMAGE_SET_H_

// Grey images of one size, in named classes, as the bytes that are stored and sent. Numbers are
// little-endian:
//   "neuromod images 1\n"; width, height and the number of classes, 32 bits each;
//   for each class, its number of images and the length of its name, 32 bits each, and the name;
//   all pixels, class by class and image by image, 16 bits each.

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "common/base/status.h"
#include "common/models/images/picture.h"

namespace neuromod {

inline constexpr int kMinClasses = 2;
inline constexpr int kMaxClasses = 1000;
inline constexpr int kMinImagesInClass = 3;  // One each to learn from, to evolve on and to test.
inline constexpr int kMaxImages = 100000;
inline constexpr size_t kMaxImageSetBytes = size_t{256} << 20;

struct ImageClass {
  std::string name;  // UTF-8 with no control characters; at most 1,024 bytes.
  int images = 0;
};

// The bytes that come before the pixels. Fails if the whole set would be past a limit.
absl::StatusOr<std::string> StartImageSet(int width, int height,
                                          const std::vector<ImageClass>& classes);
// Adds the next image, which has the set's size.
void AppendImage(const Picture& picture, std::string& set);

// A view of a set's bytes.
class ImageSet {
 public:
  // Any bytes are safe to pass.
  static absl::StatusOr<ImageSet> Read(std::shared_ptr<const std::string> bytes);

  int width() const { return width_; }
  int height() const { return height_; }
  int pixels() const { return width_ * height_; }
  const std::vector<ImageClass>& classes() const { return classes_; }
  // Images are numbered through all classes.
  int images() const { return firsts_.back(); }
  int FirstImage(int image_class) const { return firsts_[image_class]; }

  int Pixel(int image, int index) const {
    const uint8_t* pixel = pixels_ + 2 * (ptrdiff_t{image} * pixels() + index);
    return pixel[0] | pixel[1] << 8;
  }

 private:
  ImageSet() = default;

  std::shared_ptr<const std::string> bytes_;
  int width_ = 0, height_ = 0;
  std::vector<ImageClass> classes_;
  std::vector<int> firsts_ = {0};
  const uint8_t* pixels_ = nullptr;
};

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_MODELS_IMAGES_IMAGE_SET_H_
