#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "absl/strings/str_replace.h"
#include "common/models/brains/file/compiled.h"
#include "common/numeric/random.h"
#include "common/spec/brain_files.h"
#include "tests/fuzz/brain_checks.h"

namespace neuromod::brain_file {
namespace {

// What is said of a file whose step starts with these lines, from line 8 and column 5 on.
std::string Said(const std::string& lines) {
  const std::string source = absl::StrCat(
      "import numpy as np\nimport neuromod\nclass Mine(neuromod.Brain):\n  def birth(self, "
      "observations, actions):\n"
      "    self.w = self.gene((actions, observations))\n    self.h = np.zeros(actions); self.a = "
      "np.ones(actions)\n"
      "  def step(self, x, r, done):\n    ",
      absl::StrReplaceAll(lines, {{"\n", "\n    "}}), "\n    return self.w @ x\n");
  return std::string(Compile({"mine.py", source, {}, 3, 2}).status().message());
}

std::string Repeated(const std::string& text, int times) {
  return times == 0 ? "" : text + Repeated(text, times - 1);
}

TEST(BrainFileMistake, HasItsPlaceAndItsCure) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"y = self.w @ self.h", "mine.py:8:16: the shapes (2, 3) and (2,) do not fit @"},
      {"y = x + self.h", "8:11: the shapes (3,) and (2,)"},
      {"y = np.tanh(x + [1, 2])", "8:19: the shapes"},
      {"rate = 1; y = rat", "8:19: unknown name 'rat'; did you mean 'rate'?"},
      {"y = w", "did you mean self.w?"},
      {"y = self.hh", "8:14: self.hh is not set yet"},
      {"y = np.tanhh(x)", "did you mean 'tanh'?"},
      {"y = np.random.rand()", "self.uniform"},
      {"for i in x: pass", "8:5: a brain file has no loops"},
      {"y = [v for v in x]", "8:12: a brain file has no loops"},
      {"if r > 0: pass", "np.where"},
      {"y = x[r]", "one-hot"},
      {"y = x[3]", "outside an axis of length 3"},
      {"import os", "cannot stand inside a method"},
      {"open(1)", "unknown name 'open'"},
      {"y = self.__class__", "is not set"},
      {"y = x.__class__", "offers no"},
      {"y = (1 + 2", "8:9: this bracket is never closed"},
      {"y = 'a", "never closed"},
      {"y = 1\n  z = 2", "9:7: this line's indent"},
      {"y = r − 1", "8:11: this line cannot be read: it holds a typographic dash"},
      {"y = x ** x", "np.exp"},
      {"self.g = self.gene()", "made in birth"},
      {"self.h = x",
       "8:12: self.h has the shape (2,) from birth, and this gives it the shape (3,)"},
      {"return x",
       "8:5: step must return one number for each action, in the shape (2,), not the shape (3,)"},
      {"y = self.h\nself.h += 1\nz = y * 2", "9:12: this changes an array in place"},
      {"y = self.w[0]\ny *= 2", "9:7: this changes an array in place"},
      {"self.h += 1\ny = self.a + 1\nself.a = self.h", "8:12: this changes an array in place"},
      {"y = np.zeros((9999, 9999))", "past the limit"},
      {"self.step(x, r, done)", "nested deeper"},
      {"y = " + Repeated("(", 500) + Repeated(")", 500), "nested deeper"},
      {"y = " + Repeated("-", 500) + "1", "nested deeper"},
      {"y = 1" + Repeated("+1", 500), "operations in a row"},
      {Repeated("x = np.sin(np.cos(x))\n", 500), "limit of 20000 operations"},
      {Repeated("# padding\n", 4000), "limit of 32768 bytes"}};
  for (const auto& [lines, cause] : cases)
    EXPECT_THAT(Said(lines), testing::HasSubstr(cause)) << lines.substr(0, 80);
}

TEST(BrainFileMistake, IsNotFoundInSoundPython) {
  for (const char* lines :
       {"y = self.h.copy()\nself.h += 1\nz = y * 2", "self.h += 1\nself.a = self.h",
        "y = self.w[0, 0]\nself.w[0] += y\nz = y + r", "η: float = 1_0.5e-1 \\\n + .5  # (\ny = η",
        "if len(x) > 5:\n\ty = no\nelif not self.discrete: a, b = x[0], 2\nelse: y = no"}) {
    EXPECT_EQ(Said(lines), "");
  }
}

TEST(BrainFileMistake, NoEditOfABuiltInBrainCrashesOrGivesOtherBitsInTheKernel) {
  const std::vector<BuiltInBrain> brains = BuiltInBrains();
  Random random(1);
  int accepted = 0;
  for (int k = 0; k < 4000; ++k) {
    std::string text(brains[random.Below(static_cast<int>(brains.size()))].source);
    const std::string other = text;
    const auto place = [&] { return random.Between(200, static_cast<int>(other.size()) - 1); };
    text.replace(place(), random.Below(4), other.substr(place(), random.Below(4)));
    if (text.find("Najarro") == std::string::npos) accepted += fuzz::TryBrain(text) ? 1 : 0;
  }
  EXPECT_GT(accepted, 200);
}

}  // namespace
}  // namespace neuromod::brain_file
