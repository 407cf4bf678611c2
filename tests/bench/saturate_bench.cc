// The arena and the bandits, with their measures, against a plain scalar version with libm.

#include <cstdio>
#include <functional>
#include <numeric>

#include "common/network/named.h"
#include "tests/bench/saturate_baseline.h"
#include "tests/support/bench.h"
#include "tests/support/fixtures.h"

namespace neuromod::test {
namespace {

using PlainLife = std::function<double(const v1::Spec&, const Life&)>;

// Both sides' mean scores are printed too, to show that they simulate the same thing.
void Compare(const std::string& preset, int lifetimes, const PlainLife& plain) {
  const v1::Spec spec = Preset(preset);
  const Network network = BareNetwork(InterfaceOf(spec));
  const std::vector<Life> lives = TestLives(network, lifetimes);
  const auto task = Must(MakeTask(spec));
  Outcomes outcomes = Must(task->Live(lives, true));
  double plain_sum = 0;
  CompareSpeed(
      preset, "step",
      [&] {
        plain_sum = 0;
        for (const Life& life : lives) plain_sum += plain(spec, life);
        return outcomes.steps;
      },
      [&] {
        outcomes = Must(task->Live(lives, true));
        return outcomes.steps;
      });
  std::printf("  mean score of %d lives: baseline %.3f, kernel %.3f\n", lifetimes,
              plain_sum / lifetimes,
              std::accumulate(outcomes.scores.begin(), outcomes.scores.end(), 0.0) / lifetimes);
}

double PlainArena(const v1::Spec&, const Life& life) {
  return baseline::ArenaLife(life.seed, life.index);
}

double PlainBandit(const v1::Spec& spec, const Life& life) {
  const v1::Bandit& keys = spec.task().bandit();
  return baseline::BanditLife(life.seed, keys.problems(), keys.outputs(), keys.scans(),
                              keys.stochastic());
}

}  // namespace
}  // namespace neuromod::test

int main() {  // NOLINT(bugprone-exception-escape): an error should end a benchmark.
  namespace test = neuromod::test;
  test::Compare("arena", 48, test::PlainArena);
  test::Compare("bandit-3x8", 768, test::PlainBandit);
  test::Compare("bandit-6x64", 48, test::PlainBandit);
  test::Compare("bandit-stochastic", 192, test::PlainBandit);
}
