// Times a brain file's kernel for brains_bench.py:
//   brain_steps FILE OBSERVATIONS ACTIONS STEPS [SETTING=WHOLE...]
// Prints the milliseconds that compiling takes, and the nanoseconds of one life's step, with
// births.

#include <ctime>
#include <iostream>

#include "absl/strings/str_split.h"
#include "common/models/brains/embodiment.h"
#include "common/models/brains/file/compiled.h"
#include "common/models/brains/file/plain.h"
#include "common/models/engine/lanes.h"
#include "common/platform/files.h"
#include "common/simd/dispatch.h"
#include "tests/support/fixtures.h"

int main(int argc, char** argv) try {
  using neuromod::test::Must;
  namespace file = neuromod::brain_file;
  const auto now = [] { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC; };
  Must(neuromod::CapSimdFromEnvironment());
  file::Recipe recipe = {argv[1],
                         Must(neuromod::ReadFile(argv[1], 1 << 20)),
                         {},
                         std::stoi(argv[2]),
                         std::stoi(argv[3])};
  for (int k = 5; k < argc; ++k) {
    const std::pair<std::string, std::string> setting = absl::StrSplit(argv[k], '=');
    recipe.settings[setting.first].set_integer(std::stoi(setting.second));
  }
  double start = now();
  const auto compiled = Must(file::Compile(recipe));
  const file::Simd simd = neuromod::SimdInUse();
  const char* forced = std::getenv("ONE_LIFE");  // 0 or 1, to check SuitsOneLife.
  const auto lanes = std::make_unique<file::Lanes>(
      *compiled, simd, forced != nullptr ? *forced == '1' : compiled->SuitsOneLife(simd, 32));
  std::cout << 1e3 * (now() - start) << " ";

  std::vector<float> genes = compiled->program.genes.spreads;
  for (size_t i = 0; i < genes.size(); ++i) genes[i] *= 3.46F * (file::Uniform(i) - 0.5F);
  const int steps = std::stoi(argv[4]), inputs = recipe.observations * lanes->count();
  std::vector<float> shown(inputs + steps);
  for (size_t i = 0; i < shown.size(); ++i) shown[i] = 2 * file::Uniform(i) - 1;
  double lived = 0;
  for (start = now(); now() - start < 0.2; lived += steps * lanes->count()) {
    for (int lane = 0; lane < lanes->count(); ++lane) lanes->Admit(lane, genes, lane);
    for (int step = 0; step < steps; ++step) {
      std::copy_n(&shown[step], inputs, lanes->inputs());
      lanes->Step();
    }
  }
  std::cout << 1e9 * (now() - start) / lived << "\n";
  return lanes->BlownUp(0) == nullptr ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << "\n";
  return 1;
}
