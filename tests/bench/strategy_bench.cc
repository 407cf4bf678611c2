// cma against pycma, in evaluations until a sample is below 1e-8. Both start at the origin with a
// deviation of 0.5 and 12 samples. PYCMA_PYTHON names a Python that has the package `cma`.

#include <algorithm>
#include <cstdio>

#include "absl/strings/str_format.h"
#include "tests/support/functions.h"

namespace neuromod::test {
namespace {

constexpr int kDimensions = 20, kSeeds = 15, kMostEvaluations = 100'000;

// 0 if it did not run.
int PycmaMedian(const std::string& name) {
  const std::string command = absl::StrFormat(
      R"(OPENBLAS_NUM_THREADS=1 "${PYCMA_PYTHON:-python3}" -B '%s' %s %d %d %d)",
      SourcePath("tests/bench/peer_pycma.py"), name, kDimensions, kSeeds, kMostEvaluations);
  FILE* peer = popen(command.c_str(), "r");
  int median = 0;
  const int read = fscanf(peer, "%d", &median);
  return pclose(peer) == 0 && read == 1 ? median : 0;
}

bool CompareWithPycma(const std::string& name, const Function& cost) {
  std::vector<int> ours;
  for (int seed = 1; seed <= kSeeds; ++seed) {
    ours.push_back(EvaluationsToSolve(*StrategyOver(kDimensions, v1::EvolutionSpec::CMA, seed),
                                      cost, kMostEvaluations));
  }
  std::ranges::sort(ours);
  const double median = ours[kSeeds / 2], theirs = PycmaMedian(name);
  absl::PrintF("  %-12s cma %6.0f  %s\n", name, median,
               theirs > 0
                   ? absl::StrFormat("pycma %6.0f  %.2f times pycma's", theirs, median / theirs)
                   : "pycma skipped");
  return theirs == 0 || median <= 1.2 * theirs;
}

}  // namespace
}  // namespace neuromod::test

int main() {  // NOLINT(bugprone-exception-escape): an error should end a benchmark.
  namespace test = neuromod::test;
  absl::PrintF("Evaluations to 1e-8 in %d dimensions, the median of %d seeds\n", test::kDimensions,
               test::kSeeds);
  bool met = test::CompareWithPycma("sphere", test::Sphere);
  met &= test::CompareWithPycma("ellipsoid", test::RotatedEllipsoid);
  met &= test::CompareWithPycma("rosenbrock", test::Rosenbrock);
  return met ? 0 : 1;
}
