#include "tests/bench/layered_baseline.h"

#include "docs/examples/cues/cues.h"
#include "tests/support/plain_layered.h"

namespace neuromod::test {

double PlainCues(const v1::Spec& spec, const Network& network, int lifetimes) {
  PlainLayered brain(spec, network);
  std::vector<float> seen(spec.task().external().observations());
  std::vector<double> wide(seen.size());
  Cues cues{Parameters()};
  double total = 0;
  for (int seed = 0; seed < lifetimes; ++seed) {
    brain.Begin(seed);
    cues.NewLifetime(seed);
    std::ranges::fill(seen, 0);
    cues.NewEpisode(seen);
    for (Environment::Result last; !last.done; total += last.reward) {
      std::ranges::copy(seen, wide.begin());
      const auto action = static_cast<float>(brain.Respond(wide.data(), last.reward, false));
      std::ranges::fill(seen, 0);
      last = cues.Step({&action, 1}, seen);
    }
  }
  return total / lifetimes;
}

}  // namespace neuromod::test
