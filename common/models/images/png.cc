#include <png.h>

#include <csetjmp>
#include <memory>
#include <string>

#include "common/models/images/decode.h"

namespace neuromod {
namespace {

// libpng reports an error by a longjmp, so all that has a destructor is a member.
class PngReader {
 public:
  explicit PngReader(absl::string_view bytes) : rest_(bytes) {}
  PngReader(const PngReader&) = delete;
  ~PngReader() { png_destroy_read_struct(&png_, &info_, nullptr); }

  absl::StatusOr<Picture> Read() {
    if (setjmp(png_jmpbuf(png_)) != 0) return trouble_;
    png_set_read_fn(png_, this, Take);
    png_set_user_limits(png_, PNG_UINT_31_MAX, PNG_UINT_31_MAX);
    png_set_keep_unknown_chunks(png_, PNG_HANDLE_CHUNK_NEVER, nullptr, -1);
    png_set_keep_unknown_chunks(png_, PNG_HANDLE_CHUNK_ALWAYS,
                                reinterpret_cast<png_const_bytep>("eXIf"), 1);
    png_read_info(png_, info_);
    trouble_ = CheckPictureSize(width(), height());
    if (!trouble_.ok()) return trouble_;
    ReadSamples();
    return Upright(Grey(), Orientation());
  }

 private:
  static void Fail(png_structp png, const char* cause) {
    absl::Status& trouble = static_cast<PngReader*>(png_get_error_ptr(png))->trouble_;
    trouble.Update(BadInput("damaged, or of a kind that cannot be read (", cause, ")"));
    png_longjmp(png, 1);
  }

  static void Take(png_structp png, png_bytep to, size_t count) {
    auto& reader = *static_cast<PngReader*>(png_get_io_ptr(png));
    if (count > reader.rest_.size()) {
      reader.trouble_ = BadInput("truncated: the PNG has no end");
      png_longjmp(png, 1);
    }
    reader.rest_.remove_prefix(reader.rest_.copy(reinterpret_cast<char*>(to), count));
  }

  int64_t width() const { return png_get_image_width(png_, info_); }
  int64_t height() const { return png_get_image_height(png_, info_); }

  void ReadSamples() {
    png_set_expand(png_);
    const int passes = png_set_interlace_handling(png_);
    png_read_update_info(png_, info_);
    const size_t row_bytes = png_get_rowbytes(png_, info_);
    // Not cleared, so that a header with no data behind it takes no memory.
    samples_ = std::make_unique_for_overwrite<png_byte[]>(row_bytes * height());
    for (int64_t row = 0; row < passes * height(); ++row) {
      png_read_row(png_, &samples_[row % height() * row_bytes], nullptr);
    }
    png_read_end(png_, info_);  // The Exif data may follow the pixels.
  }

  int Orientation() const {
    png_unknown_chunkp exif = nullptr;
    if (png_get_unknown_chunks(png_, info_, &exif) == 0) return 1;
    return ExifOrientation({reinterpret_cast<const char*>(exif->data), exif->size});
  }

  Picture Grey() const {
    const int channels = png_get_channels(png_, info_);
    const bool deep = png_get_bit_depth(png_, info_) == 16;
    const uint32_t scale = deep ? 1 : kWhite / 255;
    const png_byte* pixel = samples_.get();
    const auto sample = [&](int k) -> uint32_t {
      return deep ? png_get_uint_16(pixel + 2 * k) : pixel[k];
    };
    Picture picture = {static_cast<int>(width()), static_cast<int>(height()),
                       std::vector<uint16_t>(width() * height())};
    for (uint16_t& grey : picture.pixels) {
      const uint32_t light =
          scale * (channels < 3 ? sample(0) : Brightness(sample(0), sample(1), sample(2)));
      const uint32_t alpha = channels % 2 == 0 ? scale * sample(channels - 1) : kWhite;
      grey = kWhite - (kWhite - light) * alpha / kWhite;
      pixel += channels * (deep ? 2 : 1);
    }
    return picture;
  }

  absl::string_view rest_;
  absl::Status trouble_;
  png_structp png_ =
      png_create_read_struct(PNG_LIBPNG_VER_STRING, this, Fail, [](png_structp, const char*) {});
  png_infop info_ = png_create_info_struct(png_);
  std::unique_ptr<png_byte[]> samples_;
};

}  // namespace

absl::StatusOr<Picture> DecodePng(absl::string_view bytes) { return PngReader(bytes).Read(); }

}  // namespace neuromod
