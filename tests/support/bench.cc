#include "tests/support/bench.h"

#include <sched.h>

#include <algorithm>
#include <cstdio>
#include <vector>

#include "absl/strings/str_format.h"
#include "common/platform/clock.h"
#include "common/simd/dispatch.h"

namespace neuromod::test {
namespace {

double ThreadNanoseconds() { return absl::ToDoubleNanoseconds(ThreadCpuTime()); }

double MedianOf(std::vector<double> values) {
  std::ranges::sort(values);
  return values[values.size() / 2];
}

}  // namespace

void StayOnOneCore() {
  cpu_set_t core;
  CPU_ZERO(&core);
  CPU_SET(sched_getcpu(), &core);
  sched_setaffinity(0, sizeof core, &core);
}

double NanosecondsPerUnit(const Workload& work, int rounds) {
  std::vector<double> times;
  for (int round = 0; round < rounds; ++round) {
    const double start = ThreadNanoseconds();
    const int64_t units = work();
    times.push_back((ThreadNanoseconds() - start) / static_cast<double>(units));
  }
  return MedianOf(times);
}

void CompareSpeed(const std::string& title, const std::string& unit, const Workload& baseline,
                  const Workload& kernel) {
  const std::vector<std::string> levels = SimdLevels();
  std::vector<double> plain;
  std::vector<std::vector<double>> tuned(levels.size()), ratios(levels.size());
  for (int round = 0; round < 5; ++round) {
    plain.push_back(NanosecondsPerUnit(baseline, 1));
    for (size_t i = levels.size(); i-- > 0;) {
      CapSimd(levels[i]).IgnoreError();
      tuned[i].push_back(NanosecondsPerUnit(kernel, 1));
      ratios[i].push_back(plain.back() / tuned[i].back());
    }
  }
  absl::PrintF("%s\n  %-9s %12.2f ns a %s\n", title, "baseline", MedianOf(plain), unit);
  for (size_t i = 0; i < levels.size(); ++i) {
    absl::PrintF("  %-9s %12.2f ns a %s  %6.1f times the baseline\n", levels[i], MedianOf(tuned[i]),
                 unit, MedianOf(ratios[i]));
  }
}

}  // namespace neuromod::test
