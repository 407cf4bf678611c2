#include "common/images/inspect.h"

#include <boost/crc.hpp>

#include "absl/strings/match.h"
#include "absl/strings/strip.h"
#include "common/images/picture.h"

namespace neuromod {
namespace {

// The unsigned number in `size` bytes from `at`. Bytes past the end count as 0.
size_t NumberAt(absl::string_view bytes, size_t at, size_t size, bool big_endian = true) {
  size_t number = 0;
  for (size_t i = 0; i < size; ++i) {
    const size_t place = at + (big_endian ? i : size - 1 - i);
    number = number << 8 | (place < bytes.size() ? static_cast<uint8_t>(bytes[place]) : 0);
  }
  return number;
}

int ExifOrientation(absl::string_view tiff) {
  constexpr size_t kOrientationTag = 0x112, kEntryBytes = 12;
  const bool big_endian = absl::StartsWith(tiff, "MM");
  const size_t directory = NumberAt(tiff, 4, 4, big_endian);
  for (size_t i = 0; i < NumberAt(tiff, directory, 2, big_endian); ++i) {
    const size_t entry = directory + 2 + i * kEntryBytes;
    if (entry >= tiff.size()) break;
    if (NumberAt(tiff, entry, 2, big_endian) == kOrientationTag) {
      return static_cast<int>(NumberAt(tiff, entry + 8, 2, big_endian));
    }
  }
  return 1;
}

// stb 2.27 writes past its arrays if a table has more than 256 codes.
bool HuffmanTablesFit(absl::string_view segment) {
  while (!segment.empty()) {
    size_t codes = 0;
    for (size_t bits = 1; bits <= 16; ++bits) codes += NumberAt(segment, bits, 1);
    if (codes > 256 || 17 + codes > segment.size()) return false;
    segment.remove_prefix(17 + codes);
  }
  return true;
}

// The place of the last 0xFF before the next marker's code. Escaped bytes and restarts are passed.
size_t NextMarker(absl::string_view bytes, size_t at) {
  for (; (at = bytes.find('\xFF', at)) < bytes.size() - 1; ++at) {
    const size_t code = NumberAt(bytes, at + 1, 1);
    if (code != 0 && code != 0xFF && (code < 0xD0 || code > 0xD7)) return at;
  }
  return absl::string_view::npos;
}

}  // namespace

absl::StatusOr<ImageLayout> InspectPng(absl::string_view bytes) {
  ImageLayout layout;
  bytes.remove_prefix(kPngSignature.size());
  while (true) {
    const size_t length = NumberAt(bytes, 0, 4);
    if (bytes.size() < length + 12) return BadInput("truncated: the PNG has no end");
    const absl::string_view chunk = bytes.substr(4, length + 4);
    if (absl::StartsWith(chunk, "IHDR")) {
      layout.width = static_cast<int64_t>(NumberAt(chunk, 4, 4));
      layout.height = static_cast<int64_t>(NumberAt(chunk, 8, 4));
      RETURN_IF_ERROR(CheckPictureSize(layout.width, layout.height));
    }
    boost::crc_32_type crc;
    crc.process_bytes(chunk.data(), chunk.size());
    const bool ancillary = (chunk[0] & 0x20) != 0 && !absl::StartsWith(chunk, "tRNS");
    if (!ancillary && crc.checksum() != NumberAt(bytes, length + 8, 4)) {
      return BadInput("damaged: a checksum of the PNG is wrong");
    }
    if (absl::StartsWith(chunk, "IEND")) return layout;
    bytes.remove_prefix(length + 12);
  }
}

absl::StatusOr<ImageLayout> InspectJpeg(absl::string_view bytes) {
  constexpr size_t kHuffman = 0xC4, kEnd = 0xD9, kScan = 0xDA, kExif = 0xE1;
  ImageLayout layout;
  size_t code = 0;
  for (size_t at = 2; code != kEnd;) {
    at = NextMarker(bytes, at);
    if (at == absl::string_view::npos) return BadInput("truncated: the JPEG has no end");
    if (code == kScan) layout.scans_end = at;
    code = NumberAt(bytes, at + 1, 1);
    if (code == kEnd) break;
    const size_t length = NumberAt(bytes, at + 2, 2);
    if (length < 2 || at + 2 + length > bytes.size()) {
      return BadInput("truncated: the JPEG ends inside a segment");
    }
    absl::string_view segment = bytes.substr(at + 4, length - 2);
    at += 2 + length;
    if (code == kHuffman) {
      if (!HuffmanTablesFit(segment)) return BadInput("damaged: the JPEG has a bad Huffman table");
    } else if (code >= 0xC0 && code <= 0xCB) {  // A frame's header.
      layout.height = static_cast<int64_t>(NumberAt(segment, 1, 2));
      layout.width = static_cast<int64_t>(NumberAt(segment, 3, 2));
      RETURN_IF_ERROR(CheckPictureSize(layout.width, layout.height));
    } else if (code == kExif && absl::ConsumePrefix(&segment, {"Exif\0\0", 6})) {
      layout.orientation = ExifOrientation(segment);
    }
  }
  // Each block of 64 pixels takes at least one bit.
  if (layout.scans_end == 0 ||
      layout.width * layout.height > 512 * static_cast<int64_t>(layout.scans_end)) {
    return BadInput("truncated: too short for its ", layout.width, " x ", layout.height, " pixels");
  }
  return layout;
}

}  // namespace neuromod
