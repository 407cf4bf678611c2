#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "common/numeric/random.h"
#include "common/text/node.h"
#include "common/text/unicode.h"

namespace neuromod {
namespace {

using testing::HasSubstr;

template <typename Unit>
std::string Wide(const std::basic_string<Unit>& text, bool big_endian) {
  std::string bytes;
  for (const Unit unit : text) {
    for (size_t i = 0; i < sizeof unit; ++i) {
      bytes += static_cast<char>(unit >> (8 * (big_endian ? sizeof unit - 1 - i : i)));
    }
  }
  return bytes;
}

TEST(DecodeText, ReadsFilesAsPeopleSaveThem) {
  std::vector<std::string> files = {
      "\xEF\xBB\xBF"
      "a = \"é😀\"\r\nb\n",
      "a = \"é😀\"\rb\r\x1A"};
  for (const bool big_endian : {false, true}) {
    files.push_back(Wide<char16_t>(u"\uFEFFa = \"é😀\"\r\nb\r\n", big_endian));
    EXPECT_THAT(DecodeText(Wide<char16_t>(u"a = 1\n", big_endian), "f").status().message(),
                HasSubstr("save the file as UTF-8"));
    files.push_back(Wide<char32_t>(U"\uFEFFa = \"é😀\"\nb\n", big_endian));
  }
  for (const std::string& file : files) {
    EXPECT_EQ(DecodeText(file, "f").value_or(""), "a = \"é😀\"\nb\n") << Printable(file);
  }
}

TEST(DecodeText, RefusesToGuessACodePage) {
  EXPECT_THAT(DecodeText("a\ncaf\xE9\n", "f").status().message(), HasSubstr("f:2: not UTF-8"));
  EXPECT_THAT(DecodeText("\xFF\xFE"
                         "abc",
                         "f")
                  .status()
                  .message(),
              HasSubstr("broken UTF-16"));
}

TEST(Printable, ShowsControlsAndKeepsLetters) {
  EXPECT_EQ(Printable("é\x1b[2J\n\xC2\x9B\xFF!"), "é\\x1b[2J\\x0a\\x9b\\xff!");
  EXPECT_EQ(Printable("a\nb", /*keep_newlines=*/true), "a\nb");
}

TEST(Printable, MakesUtf8OfAnyBytes) {
  Random random(3);
  for (int i = 0; i < 5000; ++i) {
    std::string bytes(random.Below(12), '\0');
    for (char& byte : bytes)
      byte = "a\x00\x1b\xC2\xC3\x80\x9B\xA9\xE2\xF0\xFF\xFE"[random.Below(12)];
    ASSERT_TRUE(IsUtf8(Printable(bytes))) << testing::PrintToString(bytes);
    ASSERT_TRUE(IsUtf8(DecodeText(bytes, "f").value_or(""))) << testing::PrintToString(bytes);
  }
}

TEST(Parse, KnowsTheLineOfEachValue) {
  const auto values = ParseJson("{\"a\": 1,\n \"b\": 2\n}\n\n{\"c\": []}", "f");
  ASSERT_EQ(values->size(), 2);
  EXPECT_EQ((*values)[0].items[1].line, 2);
  EXPECT_EQ((*values)[1].line, 5);
  EXPECT_THAT(ParseJson("{\n\"w\": NaN}", "f").status().message(), HasSubstr("f:2: w: not valid"));
  EXPECT_THAT(ParseToml("a = 1\nb = plastic\n", "f").status().message(),
              HasSubstr("f:2: `b = plastic`"));
}

TEST(Parse, RefusesDeepNesting) {
  const std::string brackets(100000, '[');
  std::string dotted;
  for (int i = 0; i < 50000; ++i) dotted += "a.";
  EXPECT_THAT(ParseJson(brackets, "f").status().message(), HasSubstr("nested"));
  EXPECT_THAT(ParseToml("a = " + brackets, "f").status().message(), HasSubstr("nested"));
  EXPECT_THAT(ParseToml(dotted + "a = 1", "f").status().message(), HasSubstr("nested"));
  EXPECT_THAT(ParseToml(dotted.substr(0, 23000) + "a = 1", "f").status().message(),
              HasSubstr("nested"));
}

}  // namespace
}  // namespace neuromod
