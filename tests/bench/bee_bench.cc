// The bee's kernel against the plain baseline, and AGE's share of a run, on one thread.
//
//   bee_bench [GENERATIONS [SEED]]
//
// It times a run of the preset `bee` (by default 300 generations of seed 1000) on the best
// instruction set that NEUROMOD_SIMD allows, then its last generation, then the paper's network.

#include <algorithm>
#include <cstdlib>
#include <exception>
#include <numeric>
#include <vector>

#include "absl/strings/str_format.h"
#include "common/encodings/encoding.h"
#include "common/simd/dispatch.h"
#include "tests/bench/bee_baseline.h"
#include "tests/support/bench.h"
#include "tests/support/fixtures.h"

namespace neuromod::test {
namespace {

// Both sides live the same networks, so their mean nectar shows that they do the same work.
void CompareBees(const std::string& title, const Task& task, const std::vector<Life>& lives) {
  const auto count = static_cast<int64_t>(lives.size());
  double plain = 0;
  Outcomes tuned;
  CompareSpeed(
      title, "lifetime",
      [&] {
        plain = 0;
        for (const Life& life : lives) plain += LiveBaselineBee(*life.network, life.seed).nectar;
        return count;
      },
      [&] {
        tuned = Must(task.Live(lives, false));
        return count;
      });
  absl::PrintF(
      "  %d steps a lifetime; mean nectar %.1f, and %.1f in the baseline\n", tuned.steps / count,
      std::accumulate(tuned.scores.begin(), tuned.scores.end(), 0.0) / count, plain / count);
}

// Evolves by truncation, and prints where the time goes. `lives` ends as the last generation's.
void TimeRun(const v1::Spec& spec, const Task& task, int generations, uint64_t seed,
             std::vector<Network>& networks, std::vector<Life>& lives) {
  const auto encoding = Must(MakeEncoding(spec));
  const int size = spec.evolution().population(), parents = size / 2;
  Random random(seed);
  std::vector<Genome> genomes(size), children(size);
  for (Genome& genome : genomes) genome = encoding->Create(random);
  networks.resize(size);
  lives.resize(size);
  std::vector<double> scores;
  std::vector<int> ranks(size);
  Meter decode, simulate, breed;
  for (int generation = 0; generation < generations; ++generation) {
    decode.Time([&] {
      for (int i = 0; i < size; ++i) networks[i] = Must(encoding->Decode(genomes[i]));
      return size;
    });
    for (int i = 0; i < size; ++i) lives[i] = {&networks[i], random.Bits()};
    simulate.Time([&] {
      scores = Must(task.Live(lives, false)).scores;
      return size;
    });
    std::iota(ranks.begin(), ranks.end(), 0);
    std::ranges::stable_sort(ranks, [&](int a, int b) { return scores[a] > scores[b]; });
    children[0] = genomes[ranks[0]];
    breed.Time([&] {
      for (int i = 1; i < size; ++i) {
        const bool crosses = random.Chance(spec.evolution().crossover());
        const Genome* mate = crosses ? &genomes[ranks[random.Below(parents)]] : nullptr;
        children[i] = encoding->Breed(genomes[ranks[i % parents]], mate, true, random);
      }
      return size - 1;
    });
    genomes.swap(children);
  }
  const double total = decode.nanoseconds + simulate.nanoseconds + breed.nanoseconds;
  absl::PrintF("%d generations of seed %d, %s\n", generations, seed, SimdLevel());
  for (const auto& [name, meter] :
       {std::pair("simulate", simulate), {"decode", decode}, {"breed", breed}}) {
    absl::PrintF("  %-9s %12.2f ns a genome    %6.1f%% of the CPU time\n", name, meter.each(),
                 100 * meter.nanoseconds / total);
  }
}

void RunBeeBench(int generations, uint64_t seed) {
  const v1::Spec spec = Preset("bee");
  const auto task = Must(MakeTask(spec));
  Must(CapSimdFromEnvironment());
  std::vector<Network> networks;
  std::vector<Life> lives;
  TimeRun(spec, *task, generations, seed, networks, lives);
  CompareBees("The last generation, in one batch", *task, lives);
  const Network paper = NetworksIn(SourcePath("common/models/presets/bee.json"), spec).front();
  CompareBees("The paper's network, 256 lifetimes", *task, TestLives(paper, 256));
}

}  // namespace
}  // namespace neuromod::test

int main(int argc, char** argv) try {
  neuromod::test::RunBeeBench(argc > 1 ? std::max(1, std::atoi(argv[1])) : 300,
                              argc > 2 ? std::atoi(argv[2]) : 1000);
} catch (const std::exception& error) {
  absl::FPrintF(stderr, "%s\n", error.what());
  return 1;
}
