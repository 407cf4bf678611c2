#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <zlib.h>

#include <filesystem>
#include <string>
#include <vector>

#include "common/models/images/decode.h"
#include "common/models/images/folder.h"
#include "common/models/images/image_set.h"
#include "common/numeric/random.h"
#include "tests/support/fixtures.h"
#include "tests/support/scratch.h"

// It needs <cstdio>.
#include <jpeglib.h>

namespace neuromod {
namespace {

namespace fs = std::filesystem;
using std::string_literals::operator""s;
using test::Must;
using testing::AllOf;
using testing::Each;
using testing::ElementsAre;
using testing::HasSubstr;

std::string BigEndian(uint32_t number) {
  return {static_cast<char>(number >> 24), static_cast<char>(number >> 16),
          static_cast<char>(number >> 8), static_cast<char>(number)};
}

std::string Chunk(const std::string& body) {
  const uLong crc = crc32(0, reinterpret_cast<const Bytef*>(body.data()), body.size());
  return BigEndian(body.size() - 4) + body + BigEndian(crc);
}

// Each of `rows` starts with its filter's byte.
std::string Png(int width, int height, char depth, char colour_type, const std::string& rows,
                const std::string& more_chunks = "") {
  uLongf size = compressBound(rows.size());
  std::string data(size, '\0');
  compress(reinterpret_cast<Bytef*>(data.data()), &size,
           reinterpret_cast<const Bytef*>(rows.data()), rows.size());
  data.resize(size);
  const std::string header = BigEndian(width) + BigEndian(height) + depth + colour_type + "\0\0\0"s;
  return std::string(kPngSignature) + Chunk("IHDR" + header) + more_chunks + Chunk("IDAT" + data) +
         Chunk("IEND");
}

std::string Jpeg(int width, int height, int channels, std::string pixels) {
  jpeg_compress_struct jpeg{};
  jpeg_error_mgr errors{};
  jpeg.err = jpeg_std_error(&errors);
  jpeg_create_compress(&jpeg);
  unsigned char* written = nullptr;
  unsigned long size = 0;
  jpeg_mem_dest(&jpeg, &written, &size);
  jpeg.image_width = width;
  jpeg.image_height = height;
  jpeg.input_components = channels;
  jpeg.in_color_space = channels == 1 ? JCS_GRAYSCALE : channels == 3 ? JCS_RGB : JCS_CMYK;
  jpeg_set_defaults(&jpeg);
  jpeg_set_quality(&jpeg, 100, TRUE);
  jpeg_start_compress(&jpeg, TRUE);
  for (int y = 0; y < height; ++y) {
    auto* row = reinterpret_cast<JSAMPLE*>(&pixels[y * width * channels]);
    jpeg_write_scanlines(&jpeg, &row, 1);
  }
  jpeg_finish_compress(&jpeg);
  jpeg_destroy_compress(&jpeg);
  std::string bytes(written, written + size);
  std::free(written);
  return bytes;
}

std::string Noise(int size) {
  Random random(size);
  std::string bytes(size, '\0');
  for (char& byte : bytes) byte = static_cast<char>(random.Bits());
  return bytes;
}

std::vector<uint16_t> PixelsOf(const std::string& file) { return Must(DecodePicture(file)).pixels; }

template <typename T>
std::string Refusal(const absl::StatusOr<T>& result) {
  EXPECT_TRUE(absl::IsInvalidArgument(result.status())) << result.status();
  return std::string(result.status().message());
}

TEST(Decode, EveryLosslessFormGivesTheSamePixels) {
  const std::string bytes = "\0\x55\xAA\xFF"s, words = "\0\0\x55\x55\xAA\xAA\xFF\xFF"s;
  const std::string colours = "\0\0\0\x55\x55\x55\xAA\xAA\xAA\xFF\xFF\xFF"s;
  std::string utf16 = "\xFF\xFE";
  for (const char letter : "P2 4 1 3 0 1 2 3\r\n"s) utf16 += {letter, '\0'};
  for (const std::string& file : {
           "P2\n4 1\n255\n0 85 170 255"s, "P2 # caf\xE9\n4 1 65535\n0 21845 # more\n43690 65535\n"s,
           "\xEF\xBB\xBFP2\r\n4\t1\r\n3\r\n0 1 2 3\r\n\r\n"s, utf16,
           "P3 4 1 3 0 0 0 1 1 1 2 2 2 3 3 3"s, "P5\n# made by hand\n4 1\n255\n" + bytes,
           "P5\r\n4 1\r\n255\r\n" + bytes, "P5 4 1 65535 " + words + "\n", "P6 4 1 255\n" + colours,
           Png(4, 1, 8, 0, '\0' + bytes), Png(4, 1, 16, 0, '\0' + words),
           Png(4, 1, 8, 2, '\0' + colours), Png(4, 1, 2, 3, "\0\x1B"s, Chunk("PLTE" + colours)),
           Png(4, 1, 8, 4, "\0\0\xFF\x55\xFF\0\x55\0\0"s),  // Transparency is white.
       }) {
    EXPECT_THAT(PixelsOf(file), ElementsAre(0, 0x5555, 0xAAAA, 0xFFFF)) << file;
  }
  EXPECT_THAT(PixelsOf("P5 1 1 65535\n\x12\x34"), ElementsAre(0x1234));
  EXPECT_THAT(PixelsOf(Png(1, 1, 16, 0, "\0\x12\x34"s)), ElementsAre(0x1234));
}

TEST(Decode, ColourBecomesItsBrightness) {
  const std::string green = "\0\xFF\0"s;
  for (const std::string& file : {"P6 1 1 255\n" + green, Png(1, 1, 8, 2, '\0' + green),
                                  Jpeg(1, 1, 3, green), Jpeg(1, 1, 4, green + "\xFF")}) {
    EXPECT_NEAR(PixelsOf(file).at(0), 0.587 * kWhite, 300);
  }
}

TEST(Decode, AJpegIsTurnedUpright) {
  const std::string jpeg = Jpeg(3, 2, 1, "\0\x28\x50\x78\xA0\xC8"s);
  const std::vector<std::vector<int>> expected = {
      {0, 1, 2, 3, 4, 5}, {2, 1, 0, 5, 4, 3}, {5, 4, 3, 2, 1, 0}, {3, 4, 5, 0, 1, 2},
      {0, 3, 1, 4, 2, 5}, {3, 0, 4, 1, 5, 2}, {5, 2, 4, 1, 3, 0}, {2, 5, 1, 4, 0, 3}};
  for (char orientation = 1; orientation <= 8; ++orientation) {
    const std::string exif = "\xFF\xE1\0\x22"s + "Exif\0\0II*\0\x08\0\0\0"s +
                             "\x01\0\x12\x01\x03\0\x01\0\0\0"s + orientation + std::string(7, '\0');
    const Picture picture = Must(DecodePicture(jpeg.substr(0, 2) + exif + jpeg.substr(2)));
    std::vector<int> places(picture.pixels.begin(), picture.pixels.end());
    for (int& place : places) place = (place / 257 + 20) / 40;
    EXPECT_EQ(places, expected[orientation - 1]);
    EXPECT_EQ(picture.width, orientation < 5 ? 3 : 2);
  }
}

TEST(Decode, APngIsTurnedUpright) {
  const std::string exif = "MM\0*\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0\x06\0\0\0\0\0\0"s;
  const std::string rows = "\0\0\x01\x02\0\x03\x04\x05"s;
  std::string at_end = Png(3, 2, 8, 0, rows);
  at_end.insert(at_end.size() - Chunk("IEND").size(), Chunk("eXIf" + exif));
  for (const std::string& file : {Png(3, 2, 8, 0, rows, Chunk("eXIf" + exif)), at_end,
                                  Png(3, 2, 8, 0, rows, Chunk("eXIfExif\0\0"s + exif))}) {
    EXPECT_EQ(Must(DecodePicture(file)).width, 2);
    EXPECT_THAT(PixelsOf(file), ElementsAre(3 * 257, 0, 4 * 257, 257, 5 * 257, 2 * 257));
  }
}

TEST(Decode, AWebcamsJpegHasTheStandardHuffmanTables) {
  const std::string whole = Jpeg(24, 16, 3, Noise(24 * 16 * 3));
  std::string frame = whole;
  const size_t tables = frame.find("\xFF\xC4");
  frame.erase(tables, frame.find("\xFF\xDA") - tables);
  EXPECT_EQ(PixelsOf(frame), PixelsOf(whole));
}

std::vector<std::string> NoisyFiles() {
  return {"P5 16 16 255\n" + Noise(256), "P6 4 4 65535\n" + Noise(96), "P2 3 1 9 1 2 3",
          Png(255, 1, 8, 0, '\0' + Noise(255)), Jpeg(24, 16, 3, Noise(24 * 16 * 3))};
}

TEST(Decode, RefusesAFileCutAnywhere) {
  for (const std::string& file : NoisyFiles()) {
    ASSERT_TRUE(DecodePicture(file).ok());
    for (size_t size = 0; size < file.size(); ++size) {
      ASSERT_FALSE(DecodePicture(file.substr(0, size)).ok()) << file.substr(0, 4) << " at " << size;
    }
  }
}

TEST(Decode, RefusesAJpegThatWasCutAndGivenAnEnd) {
  const std::string jpeg = NoisyFiles().back();
  for (size_t size = 3; size < jpeg.size(); ++size) {
    // The last bytes hold only colour, which grey does without.
    const absl::StatusOr<Picture> cut = DecodePicture(jpeg.substr(0, size) + "\xFF\xD9");
    ASSERT_TRUE(!cut.ok() || cut->pixels == PixelsOf(jpeg)) << size;
  }
  EXPECT_EQ(PixelsOf(jpeg + "a phone's trailer"), PixelsOf(jpeg));

  std::string one_of_two_blocks = Jpeg(8, 8, 1, Noise(64));
  one_of_two_blocks[one_of_two_blocks.find("\xFF\xC0") + 8] = 16;
  one_of_two_blocks.insert(2, "\xFF\xDD\0\x04\0\x01"s);  // A restart after each block.
  EXPECT_THAT(Refusal(DecodePicture(one_of_two_blocks)), HasSubstr("truncated"));
}

TEST(Decode, SurvivesDamageAndNoticesItInAPng) {
  Random random(1);
  for (const std::string& file : NoisyFiles()) {
    for (int trial = 0; trial < 1000; ++trial) {
      std::string damaged = file;
      damaged[random.Below(static_cast<int>(file.size()))] ^= random.Between(1, 255);
      const absl::StatusOr<Picture> picture = DecodePicture(damaged);
      if (!picture.ok()) continue;
      EXPECT_FALSE(file.starts_with("\x89PNG"));
      EXPECT_EQ(picture->pixels.size(), picture->width * picture->height);
    }
  }
}

int64_t PeakKibibytes() {
  rusage usage = {};
  getrusage(RUSAGE_SELF, &usage);
  return usage.ru_maxrss;
}

TEST(Decode, RefusesAHugeHeaderWithoutAllocatingIt) {
  const auto jpeg_claiming = [](uint32_t side) {
    std::string jpeg = Jpeg(8, 8, 1, Noise(64));
    return jpeg.replace(jpeg.find("\xFF\xC0") + 5, 4, BigEndian(side << 16 | side));
  };
  const int64_t before = PeakKibibytes();
  for (const std::string& file : {"P5 100000 100000 255\nx"s, "P2 4294967296 4294967296 255 0"s,
                                  Png(100000, 100000, 8, 0, "x"), jpeg_claiming(65000)}) {
    EXPECT_THAT(Refusal(DecodePicture(file)), HasSubstr("the limit is 67108864"));
  }
  for (const std::string& file : {"P5 8000 8000 255\nx"s, "P2 8000 8000 255 0"s,
                                  Png(8000, 8000, 8, 0, "x"), jpeg_claiming(8000)}) {
    EXPECT_FALSE(DecodePicture(file).ok());
  }
#ifdef __SANITIZE_ADDRESS__
  // 8000 x 8000 pixels are 62,500 KiB. ASan touches an eighth of what is only reserved.
  EXPECT_LT(PeakKibibytes() - before, 40000);
#else
  EXPECT_LT(PeakKibibytes() - before, 20000);
#endif
}

TEST(Decode, NamesWhatIsWrong) {
  EXPECT_THAT(Refusal(DecodePicture("GIF89a")), HasSubstr("not a PGM, PPM, PNG or JPEG"));
  EXPECT_THAT(Refusal(DecodePicture("P2 0 1 9")), HasSubstr("no pixels"));
  EXPECT_THAT(Refusal(DecodePicture("P2 1 1 0 0")), HasSubstr("greatest value is 0"));
  EXPECT_THAT(Refusal(DecodePicture("P2 1 1 9 10")), HasSubstr("the value 10, above"));
  EXPECT_THAT(Refusal(DecodePicture("P2 1 1 9 1.5")), HasSubstr("'1.5' where a whole number"));
  EXPECT_THAT(Refusal(DecodePicture("P2 1 1 9 1 2")), HasSubstr("more than its 1 x 1"));
  EXPECT_THAT(Refusal(DecodePicture(Png(2, 2, 8, 0, std::string(3, '\0')))), HasSubstr("damaged"));
}

TEST(Scale, TakesTheMeanByArea) {
  EXPECT_THAT(Scale({4, 2, {1, 3, 10, 10, 5, 7, 30, 30}}, 2, 1).pixels, ElementsAre(4, 20));
  EXPECT_THAT(Scale({3, 1, {0, 300, 600}}, 2, 1).pixels, ElementsAre(100, 500));
  EXPECT_THAT(Scale({1, 2, {0, 600}}, 1, 3).pixels, ElementsAre(0, 300, 600));
  EXPECT_THAT(Scale({1, 1, {kWhite}}, 23, 28).pixels, Each(kWhite));
}

absl::StatusOr<ImageSet> ReadSet(const std::string& bytes) {
  return ImageSet::Read(std::make_shared<const std::string>(bytes));
}

TEST(ImageSet, RefusesOrSafelyReadsAnyBytes) {
  const std::string good = Must(StartImageSet(2, 1, {{"a", 3}, {"b", 4}})) + Noise(28);
  ASSERT_EQ(Must(ReadSet(good)).images(), 7);
  EXPECT_FALSE(ReadSet(good + "x").ok());
  for (size_t at = 0; at < good.size(); ++at) {
    EXPECT_FALSE(ReadSet(good.substr(0, at)).ok());
    for (int byte = 0; byte < 256; ++byte) {
      std::string changed = good;
      changed[at] = static_cast<char>(byte);
      const absl::StatusOr<ImageSet> set = ReadSet(changed);
      if (set.ok()) {
        EXPECT_EQ(set->images() * set->pixels(), 14);
      }
    }
  }
}

TEST(ImageSet, HasLimits) {
  EXPECT_THAT(Refusal(StartImageSet(1, 1, {{"a", 3}})), HasSubstr("2 to 1000 classes"));
  EXPECT_THAT(Refusal(StartImageSet(1, 1, std::vector<ImageClass>(1001, {"a", 3}))),
              HasSubstr("this has 1001"));
  EXPECT_THAT(Refusal(StartImageSet(1, 1, {{"a", 3}, {"b", 99998}})), HasSubstr("is 100000"));
  EXPECT_THAT(Refusal(StartImageSet(128, 128, {{"a", 3}, {"b", 8189}})), HasSubstr("256 MiB"));
}

class Folder : public testing::Test {
 protected:
  void Write(const std::string& name, const std::string& bytes) { scratch_.Write(name, bytes); }
  void WriteClass(const std::string& name) {
    for (const char* file : {"/1.pgm", "/2.pgm", "/3.pgm"}) Write(name + file, "P2 1 1 9 5");
  }
  absl::StatusOr<std::string> Pack() const { return PackImageFolder(root_, 23, 28); }

  const test::Scratch scratch_;
  const fs::path root_ = scratch_.Path();
};

TEST_F(Folder, PacksInNaturalOrderWhateverTheNames) {
  for (const char* name : {"s10", "顔", "s2", "caf\xE9"}) WriteClass(name);
  Write("s2/10.PNG", Png(1, 1, 8, 0, "\0\xFF"s));
  Write("s2/Ωμέγα.JpEg", Jpeg(1, 1, 1, "\0"s));
  const ImageSet set = Must(ReadSet(Must(Pack())));
  std::vector<std::string> names;
  for (const ImageClass& each : set.classes()) names.push_back(each.name);
  EXPECT_THAT(names, ElementsAre(testing::StartsWith("caf\\x"), "s2", "s10", "顔"));
  EXPECT_EQ(set.pixels(), 23 * 28);
  EXPECT_EQ(set.images(), 14);
  EXPECT_EQ(set.Pixel(set.FirstImage(1) + 3, 100), kWhite);
  EXPECT_EQ(set.Pixel(set.FirstImage(1) + 4, 100), 0);
}

TEST_F(Folder, GivesTheSameBytesInAnyOrderOfWritingAndWithLitter) {
  std::vector<std::string> files = {"a/1.pgm", "a/01.pgm", "a/2.pgm", "b/x.pgm", "b/X.pgm", "b/y"};
  const auto write_all = [&] {
    for (const std::string& file : files) Write(file, "P5 3 1 255\n" + file.substr(0, 3));
  };
  write_all();
  const std::string clean = Must(Pack());
  fs::remove_all(root_);
  std::ranges::reverse(files);
  write_all();
  for (const char* litter : {"README", "SOURCE.md", "labels.csv", ".git/config", "__MACOSX/a/1.pgm",
                             "a/.DS_Store", "a/._1.pgm", "a/Thumbs.db", "a/THUMBS.DB", "b/README",
                             "b/ReadMe.rst", "b/notes.txt", "b/desktop.ini"}) {
    Write(litter, "litter");
  }
  EXPECT_TRUE(Must(Pack()) == clean);
}

TEST_F(Folder, NamesWhatIsUnfit) {
  EXPECT_THAT(Refusal(PackImageFolder(root_ / "none", 23, 28)), HasSubstr("none: No such"));
  WriteClass("a");
  EXPECT_THAT(Refusal(Pack()), AllOf(HasSubstr(root_), HasSubstr("this has 1")));
  WriteClass("b");
  const auto refused = [&](const std::string& name, const std::string& cause) {
    EXPECT_THAT(Refusal(Pack()), HasSubstr((root_ / name).string() + ": " + cause));
    fs::remove_all(root_ / name);
    EXPECT_TRUE(Pack().ok());
  };
  Write("c/README", "");
  refused("c", "an empty class");
  Write("c/1.pgm", "P2 1 1 9 5");
  refused("c", "too small to split");
  Write("a/4.pgm", "P5 9 9 255\nx");
  refused("a/4.pgm", "truncated");
  Write("a/4.gif", "GIF89a");
  refused("a/4.gif", "not a PGM");
  Write("a/4.png", "");
  refused("a/4.png", "the file is empty");
  Write("a/4.png", "");
  fs::resize_file(root_ / "a/4.png", (64 << 20) + 1);
  refused("a/4.png", "larger than the limit");
  Write("loose.jpg", "");
  refused("loose.jpg", "an image with no class");
  WriteClass("a/inner");
  refused("a/inner", "a folder inside a class");
  fs::create_symlink("gone", root_ / "a/4.pgm");
  refused("a/4.pgm", "No such file");
  ASSERT_EQ(mkfifo((root_ / "a/4.pgm").c_str(), 0600), 0);
  refused("a/4.pgm", "not a regular file");
}

}  // namespace
}  // namespace neuromod
