#include "common/models/images/picture.h"

#include <algorithm>

namespace neuromod {
namespace {

// Where a line of `from` cells is stretched to `to`, calls add(old cell, overlap) for each old cell
// under the new cell `cell`. The overlaps add up to `from`.
template <typename Add>
void ForEachOverlap(int64_t cell, int64_t from, int64_t to, Add add) {
  const int64_t start = cell * from, end = start + from;
  for (int64_t old = start / to; old * to < end; ++old) {
    add(old, std::min(end, (old + 1) * to) - std::max(start, old * to));
  }
}

}  // namespace

absl::Status CheckPictureSize(int64_t width, int64_t height) {
  if (width < 1 || height < 1) return BadInput("its header gives it no pixels");
  if (width > kMaxPicturePixels / height) {
    return BadInput("its header claims ", width, " x ", height, " pixels; the limit is ",
                    kMaxPicturePixels, " in all");
  }
  return absl::OkStatus();
}

Picture Scale(const Picture& picture, int width, int height) {
  Picture scaled = {width, height, {}};
  const int64_t area = std::ssize(picture.pixels);
  for (int y = 0; y < height; ++y) {
    for (int x = 0; x < width; ++x) {
      int64_t sum = 0;
      ForEachOverlap(y, picture.height, height, [&](int64_t row, int64_t tall) {
        ForEachOverlap(x, picture.width, width, [&](int64_t column, int64_t wide) {
          sum += tall * wide * picture.pixels[row * picture.width + column];
        });
      });
      scaled.pixels.push_back((sum + area / 2) / area);
    }
  }
  return scaled;
}

Picture Upright(Picture picture, int orientation) {
  if (orientation < 2 || orientation > 8) return picture;
  const bool transpose = orientation >= 5;
  const bool from_right = orientation == 2 || orientation == 3 || orientation >= 7;
  const bool from_bottom =
      orientation == 3 || orientation == 4 || orientation == 6 || orientation == 7;
  Picture turned = picture;
  if (transpose) std::swap(turned.width, turned.height);
  for (int y = 0; y < turned.height; ++y) {
    for (int x = 0; x < turned.width; ++x) {
      int column = transpose ? y : x, row = transpose ? x : y;
      if (from_right) column = picture.width - 1 - column;
      if (from_bottom) row = picture.height - 1 - row;
      turned.pixels[y * turned.width + x] = picture.pixels[row * picture.width + column];
    }
  }
  return turned;
}

}  // namespace neuromod
