#ifndef NEUROMOD_COMMON_MODELS_IMAGES_PICTURE_H_
#define NEUROMOD_COMMON_MODELS_IMAGES_PICTURE_H_

#include <cstdint>
#include <vector>

#include "common/base/status.h"

namespace neuromod {

inline constexpr int kWhite = 65535;
inline constexpr int64_t kMaxPicturePixels = int64_t{1} << 26;

// A grey image.
struct Picture {
  int width = 0, height = 0;
  std::vector<uint16_t> pixels;  // Row by row from the top; 0 is black.
};

// How bright a colour is, on the scale of its parts.
inline uint32_t Brightness(uint32_t red, uint32_t green, uint32_t blue) {
  return (77 * red + 150 * green + 29 * blue) >> 8;
}

// Whether a header's size is within the limit. Decoders ask before they allocate.
absl::Status CheckPictureSize(int64_t width, int64_t height);

// Stretches a picture. Each new pixel is the mean, by area, of the old ones that it covers.
Picture Scale(const Picture& picture, int width, int height);

// Turns a picture upright, given its Exif orientation (1 to 8).
Picture Upright(Picture picture, int orientation);

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_MODELS_IMAGES_PICTURE_H_
