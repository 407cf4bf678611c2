// The T-maze kernel against the plain baseline, on one thread.
//
//   t_maze_bench              over a whole t-maze-double run, then on its generation 600
//   t_maze_bench FILE.jsonl   on the networks of a file
//
// The whole run uses the best instruction set that NEUROMOD_SIMD allows.

#include <algorithm>
#include <cstdio>
#include <exception>
#include <numeric>
#include <vector>

#include "common/encodings/encoding.h"
#include "common/simd/dispatch.h"
#include "tests/bench/t_maze_baseline.h"
#include "tests/bench/t_maze_limit.h"
#include "tests/support/bench.h"
#include "tests/support/fixtures.h"

namespace neuromod::test {
namespace {

constexpr int kKeptGeneration = 600;

std::vector<Life> OneLifeEach(const std::vector<Network>& networks, int generation) {
  std::vector<Life> lives(networks.size());
  for (size_t i = 0; i < lives.size(); ++i) {
    lives[i] = {&networks[i], StreamSeed(1, Stream::kFitness, generation, i)};
  }
  return lives;
}

// The spatial tournament. Returns how many children it bred.
int64_t Select(const v1::EvolutionSpec& evolution, const Encoding& encoding,
               const std::vector<double>& scores, std::vector<Genome>& genomes, Random& random) {
  const int size = evolution.population(), segment = evolution.tournament().segment();
  const int offset = random.Below(size);
  for (int first = offset; first < offset + size; first += segment) {
    int best = first % size;
    for (int i = first; i < first + segment; ++i) {
      if (scores[i % size] > scores[best]) best = i % size;
    }
    for (int i = first; i < first + segment; ++i) {
      if (i % size == best) continue;
      const bool crosses = random.Chance(evolution.crossover());
      const Genome* mate = crosses ? &genomes[random.Below(size)] : nullptr;
      genomes[i % size] = encoding.Breed(genomes[best], mate, true, random);
    }
  }
  return size - size / segment;
}

// Times the kernel on every life of a run, and the baseline on two lives of each generation.
std::vector<Network> TimeWholeRun(const v1::Spec& spec, const Task& task) {
  const auto encoding = Must(MakeEncoding(spec));
  const modulated::Settings settings = modulated::SettingsOf(spec.network());
  const int size = spec.evolution().population();
  Random random(1);
  std::vector<Genome> genomes(size);
  for (Genome& genome : genomes) genome = encoding->Create(random);
  std::vector<Network> networks(size), kept;
  Meter decode, kernel, baseline, breed;
  for (int generation = 0; generation < spec.evolution().generations(); ++generation) {
    decode.Time([&] {
      for (int i = 0; i < size; ++i) networks[i] = Must(encoding->Decode(genomes[i]));
      return size;
    });
    if (generation == kKeptGeneration) kept = networks;
    const std::vector<Life> lives = OneLifeEach(networks, generation);
    Outcomes outcomes;
    kernel.Time([&] { return (outcomes = Must(task.Live(lives, false))).steps; });
    baseline.Time([&] {
      return LiveBaseline(spec.task().t_maze(), settings, lives[generation % size]).steps +
             LiveBaseline(spec.task().t_maze(), settings, lives[size - 1 - generation % size])
                 .steps;
    });
    breed.Time(
        [&] { return Select(spec.evolution(), *encoding, outcomes.scores, genomes, random); });
  }
  std::printf("Whole t-maze-double run, %s: baseline %.1f ns a step, kernel %.2f: %.1f times\n",
              SimdLevel().c_str(), baseline.each(), kernel.each(), baseline.each() / kernel.each());
  std::printf("  %.2f s in the kernel; %.0f ns to decode a genome, %.0f ns to breed one\n",
              kernel.nanoseconds / 1e9, decode.each(), breed.each());
  return kept;
}

void CompareWithLimit(const Task& task, const modulated::Settings& settings,
                      const std::vector<Life>& lives, const Workload& kernel) {
  double operations = 0, steps = 0;
  for (const Life& life : lives) {
    const auto lived = static_cast<double>(Must(task.Live({life}, false)).steps);
    operations += lived * OperationsOfStep({*life.network, settings});
    steps += lived;
  }
  const double limit = operations / steps * NanosecondsPerUnit(MultiplyAndAdd);
  std::printf(
      "Arithmetic limit: %.0f operations, %.2f ns a step; the kernel takes %.1f times that\n",
      operations / steps, limit, NanosecondsPerUnit(kernel) / limit);
}

void Run(int argc, char** argv) {
  Must(CapSimdFromEnvironment());
  const v1::Spec spec = Preset("t-maze-double");
  const auto task = Must(MakeTask(spec));
  const std::vector<Network> networks =
      argc > 1 ? NetworksIn(argv[1], spec) : TimeWholeRun(spec, *task);
  const std::vector<Life> lives = OneLifeEach(networks, 0);
  const modulated::Settings settings = modulated::SettingsOf(spec.network());

  const std::vector<double> scores = Must(task->Live(lives, false)).scores;
  double baseline_total = 0;
  for (const Life& life : lives) {
    baseline_total += LiveBaseline(spec.task().t_maze(), settings, life).score;
  }
  std::printf("Mean score of %zu networks: baseline %.1f, kernel %.1f\n", lives.size(),
              baseline_total / lives.size(),
              std::accumulate(scores.begin(), scores.end(), 0.0) / lives.size());

  // The baseline is slow, so each round takes another fifth of the lives.
  constexpr size_t kStride = 5;
  size_t round = 0;
  const Workload baseline = [&] {
    int64_t steps = 0;
    for (size_t i = round++ % std::min(kStride, lives.size()); i < lives.size(); i += kStride) {
      steps += LiveBaseline(spec.task().t_maze(), settings, lives[i]).steps;
    }
    return steps;
  };
  const auto in_batches_of = [&](size_t size) -> Workload {
    return [&, size] {
      int64_t steps = 0;
      for (size_t first = 0; first < lives.size(); first += size) {
        steps += Must(task->Live(absl::MakeSpan(lives).subspan(first, size), false)).steps;
      }
      return steps;
    };
  };
  CompareSpeed("T-maze population, in one batch", "step", baseline, in_batches_of(lives.size()));
  CompareSpeed("T-maze population, in batches of 128", "step", baseline, in_batches_of(128));
  if (SimdLevel() == "avx512")
    CompareWithLimit(*task, settings, lives, in_batches_of(lives.size()));
}

}  // namespace
}  // namespace neuromod::test

int main(int argc, char** argv) {
  try {
    neuromod::test::Run(argc, argv);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
}
