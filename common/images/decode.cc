#include "common/images/decode.h"

#include <cstdlib>
#include <cstring>
#include <memory>
#include <string>

#include "absl/strings/match.h"
#include "common/images/inspect.h"

namespace neuromod {
namespace {

// The largest block that stb may take for the present file, so that a small file cannot inflate
// without bound, and the byte that new blocks are filled with.
thread_local size_t stb_budget = 0;
thread_local int stb_fill = 0;

void* StbAllocate(size_t size) {
  void* block = size <= stb_budget ? std::calloc(size, 1) : nullptr;
  if (block != nullptr && stb_fill != 0) std::memset(block, stb_fill, size);
  return block;
}

void* StbReallocate(void* block, size_t size) {
  return size <= stb_budget ? std::realloc(block, size) : nullptr;
}

}  // namespace
}  // namespace neuromod

#define STBI_MALLOC neuromod::StbAllocate
#define STBI_REALLOC neuromod::StbReallocate
#define STBI_FREE std::free
#define STBI_ONLY_PNG
#define STBI_ONLY_JPEG
#define STBI_NO_STDIO
#define STBI_NO_LINEAR
#define STB_IMAGE_IMPLEMENTATION
#include <stb/stb_image.h>

namespace neuromod {
namespace {

absl::StatusOr<Picture> DecodeWithStb(absl::string_view bytes, const ImageLayout& layout,
                                      int fill = 0) {
  stb_fill = fill;
  // Four channels of 16 bits, in whole JPEG blocks, in a buffer that grows by doubling.
  stb_budget = 16 * (layout.width + 32) * (layout.height + 32) + 2 * bytes.size() + (1 << 20);
  Picture picture;
  const std::unique_ptr<stbi_us, decltype(&stbi_image_free)> grey_and_alpha(
      stbi_load_16_from_memory(reinterpret_cast<const stbi_uc*>(bytes.data()),
                               static_cast<int>(bytes.size()), &picture.width, &picture.height,
                               nullptr, 2),
      stbi_image_free);
  if (grey_and_alpha == nullptr) {
    const char* cause = stbi_failure_reason();
    return BadInput("damaged, or of a kind that cannot be read (", cause ? cause : "bad data", ")");
  }
  picture.pixels.resize(static_cast<size_t>(picture.width) * picture.height);
  const stbi_us* next = grey_and_alpha.get();
  for (uint16_t& pixel : picture.pixels) {
    const uint32_t darkness = kWhite - next[0], alpha = next[1];
    pixel = kWhite - darkness * alpha / kWhite;
    next += 2;
  }
  return picture;
}

absl::StatusOr<Picture> DecodeJpeg(absl::string_view bytes) {
  ASSIGN_OR_RETURN(const ImageLayout layout, InspectJpeg(bytes));
  ASSIGN_OR_RETURN(Picture picture, DecodeWithStb(bytes, layout));
  // Where the data run out before the end marker, stb reads zeros or leaves pixels unwritten, and
  // says nothing. Only a whole file gives the same picture with other bits there and other memory.
  size_t end = layout.scans_end;
  while (bytes[end - 1] == '\xFF') --end;
  const std::string padded =
      absl::StrCat(bytes.substr(0, end), std::string(64, '\xA5'), bytes.substr(layout.scans_end));
  const absl::StatusOr<Picture> again = DecodeWithStb(padded, layout, /*fill=*/1);
  if (!again.ok() || again->pixels != picture.pixels) {
    return BadInput("truncated: the JPEG's data end before its last pixel");
  }
  return Upright(std::move(picture), layout.orientation);
}

}  // namespace

absl::StatusOr<Picture> DecodePicture(absl::string_view bytes) {
  if (bytes.empty()) return BadInput("the file is empty");
  if (absl::StartsWith(bytes, kJpegSignature)) return DecodeJpeg(bytes);
  if (!absl::StartsWith(bytes, kPngSignature)) return DecodeNetpbm(bytes);
  ASSIGN_OR_RETURN(const ImageLayout layout, InspectPng(bytes));
  return DecodeWithStb(bytes, layout);
}

}  // namespace neuromod
