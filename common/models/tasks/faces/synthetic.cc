#include "common/models/tasks/faces/synthetic.h"

#include <algorithm>
#include <vector>

#include "common/models/images/image_set.h"
#include "common/numeric/random.h"

namespace neuromod::dn {
namespace {

// An ellipse with a soft edge. The picture spans -1 to 1 both ways, with y downwards.
struct Blob {
  double x, y, half_width, half_height, shade;

  double Cover(double at_x, double at_y) const {
    const double u = (at_x - x) / half_width, v = (at_y - y) / half_height;
    return std::clamp(2.5 * (1.2 - u * u - v * v), 0.0, 1.0);
  }
};

// Blobs from back to front; the mouth is the last.
std::vector<Blob> RandomFace(Random& random) {
  const auto in = [&](double low, double high) { return random.Uniform(low, high); };
  const Blob head = {0, in(0, 0.15), in(0.55, 0.8), in(0.65, 0.85), in(0.5, 0.85)};
  const Blob hair = {0, in(-0.4, 0), in(0.65, 0.95), in(0.55, 0.9), in(0, 0.6)};
  const Blob fringe = {in(-0.35, 0.35), in(-0.7, -0.5), in(0.3, 0.6), in(0.1, 0.3), hair.shade};
  const Blob beard = {0, 0.7, in(0.25, 0.5), in(0.15, 0.35), head.shade * in(0.4, 1)};
  const Blob eye = {in(0.22, 0.38), in(-0.2, 0.05), in(0.1, 0.2), in(0.06, 0.13), in(0, 0.3)};
  const Blob other_eye = {-eye.x, eye.y, eye.half_width, eye.half_height, eye.shade};
  const Blob nose = {0, in(0.15, 0.3), in(0.08, 0.16), in(0.1, 0.2), head.shade * in(0.7, 1.15)};
  const Blob mouth = {0, in(0.48, 0.62), in(0.18, 0.35), 0.07, in(0.1, 0.35)};
  return {hair, head, fringe, beard, eye, other_eye, nose, mouth};
}

Picture Photograph(std::vector<Blob> face, int width, int height, Random& random) {
  face.back().half_height *= random.Uniform(0.6, 2);
  const double shift_x = random.Uniform(-0.09, 0.09), shift_y = random.Uniform(-0.07, 0.07);
  const double zoom = random.Uniform(0.94, 1.06), side_light = random.Uniform(-0.15, 0.15);
  Picture picture = {width, height, {}};
  for (int row = 0; row < height; ++row) {
    for (int column = 0; column < width; ++column) {
      const double x = ((2.0 * column + 1) / width - 1) * zoom + shift_x;
      const double y = ((2.0 * row + 1) / height - 1) * zoom + shift_y;
      double shade = 0.25;
      for (const Blob& blob : face) shade += (blob.shade - shade) * blob.Cover(x, y);
      shade = shade * (1 + side_light * x) + random.Uniform(-0.04, 0.04);
      picture.pixels.push_back(static_cast<uint16_t>(std::clamp(shade, 0.0, 1.0) * kWhite));
    }
  }
  return picture;
}

}  // namespace

absl::StatusOr<std::string> SyntheticFaces(const v1::Faces& spec) {
  std::vector<ImageClass> classes(spec.synthetic_classes());
  for (size_t i = 0; i < classes.size(); ++i) {
    classes[i] = {absl::StrCat("synthetic ", i + 1), spec.synthetic_images()};
  }
  ASSIGN_OR_RETURN(std::string set, StartImageSet(spec.width(), spec.height(), classes));
  for (size_t i = 0; i < classes.size(); ++i) {
    Random random(StreamSeed(0, Stream::kTask, 0, i + 1));
    const std::vector<Blob> face = RandomFace(random);
    for (int image = 0; image < classes[i].images; ++image) {
      AppendImage(Photograph(face, spec.width(), spec.height(), random), set);
    }
  }
  return set;
}

}  // namespace neuromod::dn
