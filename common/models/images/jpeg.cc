#include <array>
#include <csetjmp>
#include <cstdio>

// These need <cstdio>, and the second needs the first.
#include <jpeglib.h>
//
#include <jerror.h>

#include "absl/strings/match.h"
#include "common/models/images/decode.h"

namespace neuromod {
namespace {

// libjpeg reports an error by a longjmp, so all that has a destructor is a member.
class JpegReader {
 public:
  JpegReader() {
    jpeg_.err = jpeg_std_error(&errors_);
    jpeg_.client_data = this;
    errors_.error_exit = Fail;
    errors_.emit_message = Warn;
    progress_.progress_monitor = CountScans;
  }
  JpegReader(const JpegReader&) = delete;
  ~JpegReader() { jpeg_destroy_decompress(&jpeg_); }

  absl::StatusOr<Picture> Read(absl::string_view bytes) {
    if (setjmp(escape_) != 0) return trouble_;
    jpeg_create_decompress(&jpeg_);
    jpeg_.progress = &progress_;
    jpeg_mem_src(&jpeg_, reinterpret_cast<const JOCTET*>(bytes.data()), bytes.size());
    jpeg_save_markers(&jpeg_, JPEG_APP0 + 1, 0xFFFF);
    jpeg_read_header(&jpeg_, TRUE);
    trouble_ = CheckPictureSize(jpeg_.image_width, jpeg_.image_height);
    if (!trouble_.ok()) return trouble_;
    const int orientation = Orientation();
    ReadPixels();
    return Upright(std::move(picture_), orientation);
  }

 private:
  [[noreturn]] static void Fail(j_common_ptr jpeg) {
    auto& reader = *static_cast<JpegReader*>(jpeg->client_data);
    std::array<char, JMSG_LENGTH_MAX> cause{};
    jpeg->err->format_message(jpeg, cause.data());
    const int code = jpeg->err->msg_code;
    const bool cut = code == JWRN_JPEG_EOF || code == JWRN_HIT_MARKER || code == JWRN_MUST_RESYNC;
    reader.trouble_ = BadInput(cut ? "truncated" : "damaged, or of a kind that cannot be read",
                               " (", cause.data(), ")");
    std::longjmp(reader.escape_, 1);
  }

  // After most warnings libjpeg would make up the pixels that it lacks.
  static void Warn(j_common_ptr jpeg, int level) {
    const int code = jpeg->err->msg_code;
    if (level < 0 && code != JWRN_EXTRANEOUS_DATA && code != JWRN_JFIF_MAJOR &&
        code != JWRN_ADOBE_XFORM && code != JWRN_NOT_SEQUENTIAL)
      Fail(jpeg);
  }

  // Each scan of a progressive file takes a pass over the whole picture, and few bytes.
  static void CountScans(j_common_ptr jpeg) {
    constexpr int kMostScans = 100;
    auto& reader = *static_cast<JpegReader*>(jpeg->client_data);
    if (reader.jpeg_.input_scan_number <= kMostScans) return;
    reader.trouble_ = BadInput("the JPEG has more than ", kMostScans, " scans");
    std::longjmp(reader.escape_, 1);
  }

  int Orientation() const {
    for (jpeg_saved_marker_ptr marker = jpeg_.marker_list; marker != nullptr;
         marker = marker->next) {
      const absl::string_view block(reinterpret_cast<const char*>(marker->data),
                                    marker->data_length);
      if (absl::StartsWith(block, {"Exif\0\0", 6})) return ExifOrientation(block);
    }
    return 1;
  }

  void ReadPixels() {
    // Inks are stored with 255 for none, and libjpeg cannot turn them into grey.
    const bool inks = jpeg_.num_components == 4;
    jpeg_.out_color_space = inks ? JCS_CMYK : JCS_GRAYSCALE;
    jpeg_start_decompress(&jpeg_);
    picture_.width = static_cast<int>(jpeg_.output_width);
    picture_.height = static_cast<int>(jpeg_.output_height);
    row_.resize(jpeg_.output_width * jpeg_.output_components);
    while (jpeg_.output_scanline < jpeg_.output_height) {
      JSAMPLE* pixel = row_.data();
      jpeg_read_scanlines(&jpeg_, &pixel, 1);
      for (int x = 0; x < picture_.width; ++x, pixel += jpeg_.output_components) {
        const uint32_t grey =
            inks ? Brightness(pixel[0], pixel[1], pixel[2]) * pixel[3] / 255 : pixel[0];
        picture_.pixels.push_back(grey * (kWhite / 255));
      }
    }
    jpeg_finish_decompress(&jpeg_);
  }

  jpeg_decompress_struct jpeg_{};
  jpeg_error_mgr errors_{};
  jpeg_progress_mgr progress_{};
  std::jmp_buf escape_{};
  absl::Status trouble_;
  std::vector<JSAMPLE> row_;
  Picture picture_;
};

}  // namespace

absl::StatusOr<Picture> DecodeJpeg(absl::string_view bytes) { return JpegReader().Read(bytes); }

}  // namespace neuromod
