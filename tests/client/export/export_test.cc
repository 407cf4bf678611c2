// The bee's brain in C. tests/outside/test_export.py covers the modulated brain, on real workers.

#include "client/output/export.h"

#include <dlfcn.h>
#include <gtest/gtest.h>

#include <bit>
#include <cstdlib>
#include <filesystem>
#include <set>

#include "common/encodings/encoding.h"
#include "common/models/brains/forager/forager.h"
#include "common/network/named.h"
#include "common/platform/files.h"
#include "tests/support/fixtures.h"

namespace neuromod::test {
namespace {

constexpr char kGlue[] = R"(
static bee_t brain;
void reset(void) { bee_reset(&brain, 0); }
float step(const float* inputs) { float output; bee_step(&brain, inputs, &output); return output; }
)";

void ExpectTheWorkersBits(const std::string& compiler, const std::vector<std::string>& settings) {
  std::string folder = testing::TempDir() + "export-XXXXXX";
  ASSERT_NE(mkdtemp(folder.data()), nullptr);
  for (const std::string& setting : settings) {
    const v1::Spec spec = Preset(
        "bee", {"network." + setting, "network.forager.weight_limit=1.5", "genome.encoding=matrix",
                "genome.matrix.initial_standard=3", "genome.matrix.initial_modulatory=3",
                "genome.matrix.max_weight=2", "genome.matrix.max_eta=0.5"});
    const auto encoding = Must(MakeEncoding(spec));
    Random random(3);
    const Network network = Must(encoding->Decode(encoding->Create(random)));
    const std::string stem = absl::StrCat(folder, "/", setting);
    Must(
        WriteFile(stem + ".c",
                  Must(ExportC(spec, NameNetwork(network, InterfaceOf(spec)), "bee", "")) + kGlue));
    ASSERT_EQ(
        std::system(absl::StrCat(compiler, " -O3 -march=native -Wall -Wextra -Wconversion -Werror ",
                                 "-shared -fPIC ", stem, ".c -o ", stem, ".so")
                        .c_str()),
        0);
    void* library = dlopen((stem + ".so").c_str(), RTLD_NOW);
    ASSERT_NE(library, nullptr);
    reinterpret_cast<void (*)()>(dlsym(library, "reset"))();
    const auto step = reinterpret_cast<float (*)(const float*)>(dlsym(library, "step"));

    forager::Brain brain(forager::Settings(spec.network()), network);
    std::vector<float> inputs(network.inputs);
    std::set<float> seen;
    for (int i = 0; i < 2000; ++i) {
      for (float& input : inputs) input = static_cast<float>(random.Uniform(-1, 1));
      const float output = brain.Step(inputs);
      seen.insert(output);
      ASSERT_EQ(std::bit_cast<uint32_t>(step(inputs.data())), std::bit_cast<uint32_t>(output))
          << compiler << ", " << setting << ", step " << i;
    }
    EXPECT_GT(seen.size(), 1000);
  }
  std::filesystem::remove_all(folder);
}

TEST(ExportC, TheForagerHasTheWorkersBits) {
  ExpectTheWorkersBits("gcc", {"condition=modulatory", "condition=plastic", "condition=fixed",
                               "forager.printed_signs=true", "forager.printed_timing=true"});
}

// Clang has no macro for these flags, so the header cannot refuse them.
TEST(ExportC, ClangKeepsThoseBitsUnderFlagsThatWouldChangeThem) {
  for (const std::string flags :
       {"-ffp-contract=fast", "-freciprocal-math",
        "-fassociative-math -fno-signed-zeros -fno-trapping-math -fapprox-func"}) {
    ExpectTheWorkersBits("clang-16 " + flags, {"condition=modulatory"});
  }
}

}  // namespace
}  // namespace neuromod::test
