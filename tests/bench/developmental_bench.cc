// Lifetimes of the Developmental Network on one thread, in steps of the T-maze's plain baseline,
// and how the faces task's time and memory grow with its images.
//
//   developmental_bench [FILE.jsonl]   FILE has the T-maze networks that the baseline runs

#include <malloc.h>

#include <algorithm>
#include <cstdio>
#include <exception>
#include <fstream>
#include <string>
#include <vector>

#include "common/network/named.h"
#include "common/simd/dispatch.h"
#include "tests/bench/t_maze_baseline.h"
#include "tests/support/bench.h"
#include "tests/support/fixtures.h"

namespace neuromod::test {
namespace {

constexpr double kBudgetStepNanoseconds = 170;  // The baseline on the core that budgets are for.

void TimeLifetimes(const std::string& preset, int lifetimes, double budget_ms,
                   const Workload& baseline) {
  const v1::Spec spec = Preset(preset);
  const auto task = Must(MakeTask(spec));
  const Network network = BareNetwork(InterfaceOf(spec));
  const std::vector<Life> lives = TestLives(network, lifetimes);
  const Workload live = [&] { return std::ssize(Must(task->Live(lives, false)).scores); };
  std::printf("%s: the budget is %.0f baseline steps a lifetime (%.0f ms at %.0f ns a step)\n",
              preset.c_str(), budget_ms * 1e6 / kBudgetStepNanoseconds, budget_ms,
              kBudgetStepNanoseconds);
  for (const std::string& level : SimdLevels()) {
    Must(CapSimd(level));
    std::vector<std::pair<double, double>> rounds(5);
    for (auto& [ratio, nanoseconds] : rounds) {
      nanoseconds = NanosecondsPerUnit(live, 1);
      ratio = nanoseconds / NanosecondsPerUnit(baseline, 1);
    }
    std::ranges::sort(rounds);
    const auto [ratio, nanoseconds] = rounds[rounds.size() / 2];
    std::printf("  %-9s %7.2f ms = %7.0f baseline steps of %.0f ns\n", level.c_str(),
                nanoseconds / 1e6, ratio, nanoseconds / ratio);
  }
  Must(CapSimd(SimdLevels().front()));
}

// A line of /proc/self/status, in MiB.
double Memory(const std::string& field) {
  std::ifstream status("/proc/self/status");
  for (std::string word; status >> word && word != field;) {
  }
  double kibibytes = 0;
  status >> kibibytes;
  return kibibytes / 1024;
}

void TimeGrowth(const char* title, const std::vector<std::string>& settings) {
  const v1::Spec spec = Preset("dn-faces", settings);
  const Network network = BareNetwork(InterfaceOf(spec));
  malloc_trim(0);
  std::ofstream("/proc/self/clear_refs") << "5";  // Resets the peak.
  const double before = Memory("VmRSS:");
  std::unique_ptr<Task> task;
  const double making =
      NanosecondsPerUnit([&] { return (task = Must(MakeTask(spec))) ? 1 : 0; }, 1);
  const double living = NanosecondsPerUnit(
      [&] { return std::ssize(Must(task->Live(TestLives(network, 1), false)).scores); });
  std::printf("  %-34s %6.1f ms to make, %6.1f ms a lifetime, %5.1f MiB at the peak\n", title,
              making / 1e6, living / 1e6, Memory("VmHWM:") - before);
}

void Run(const std::string& maze_networks) {
  const v1::Spec maze = Preset("t-maze-double");
  const modulated::Settings settings = modulated::SettingsOf(maze.network());
  const std::vector<Network> networks = NetworksIn(maze_networks, maze);
  const Workload baseline = [&] {
    constexpr size_t kLifetimes = 40;
    int64_t steps = 0;
    for (size_t i = 0; i < kLifetimes; ++i) {
      const Life life = {&networks[i * networks.size() / kLifetimes], i};
      steps += LiveBaseline(maze.task().t_maze(), settings, life).steps;
    }
    return steps;
  };
  TimeLifetimes("dn-faces", 2, 50, baseline);
  TimeLifetimes("dn-wander", 16, 4, baseline);

  std::printf("dn-faces with more images, %s\n", SimdLevel().c_str());
  const std::string tenfold = "task.faces.synthetic_images=100";
  TimeGrowth("480 images", {});
  TimeGrowth("4,800 images", {tenfold});
  TimeGrowth("4,800 images, ten times the lessons",
             {tenfold, "task.faces.watched=5000", "task.faces.felt=3000", "task.faces.taught=10000",
              "task.faces.test_every=500"});
}

}  // namespace
}  // namespace neuromod::test

int main(int argc, char** argv) {
  using neuromod::test::SourcePath;
  try {
    neuromod::test::Run(argc > 1 ? argv[1]
                                 : SourcePath("tests/data/t-maze/double-modulatory.json"));
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
}
