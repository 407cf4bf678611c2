#include "tests/bench/layered_baseline.h"

#include "docs/examples/cues/cues.h"

namespace neuromod::test {

double PlainCues(const layered::Wiring& wiring, int lifetimes) {
  const layered::champion_net_t net = wiring.Net();
  layered::champion_life_t life{};
  std::vector<float> memory(CHAMPION_MEMORY(wiring.shape.sources(), net.actions, net.hidden));
  std::vector<float> seen(net.observations);
  std::vector<double> wide(seen.size());
  Cues cues{Parameters()};
  double total = 0;
  for (int seed = 0; seed < lifetimes; ++seed) {
    layered::champion_begin(&net, &life, memory.data(), seed);
    cues.NewLifetime(seed);
    std::ranges::fill(seen, 0);
    cues.NewEpisode(seen);
    for (Environment::Result last; !last.done; total += last.reward) {
      std::ranges::copy(seen, wide.begin());
      const auto action = static_cast<float>(
          layered::champion_respond(&net, &life, memory.data(), wide.data(), last.reward, 0));
      std::ranges::fill(seen, 0);
      last = cues.Step({&action, 1}, seen);
    }
  }
  return total / lifetimes;
}

}  // namespace neuromod::test
