#ifndef NEUROMOD_WORKER_HOST_LIFETIMES_H_
#define NEUROMOD_WORKER_HOST_LIFETIMES_H_

// An external task is an environment in another program. A lifetime is a number of its episodes,
// lived by one brain that carries all it has over from one to the next, and its score is the mean
// or the sum of their returns. The brain sees every observation but the lifetime's last.

#include <functional>

#include "common/models/brains/agents.h"
#include "common/models/tasks/task.h"
#include "worker/host/program.h"

namespace neuromod::external {

// In the order of Outcomes::measures. The program's own follow.
inline constexpr std::array kMeasures = {"first_episode", "last_episode", "actions"};

// An episode with no limit that lasts for this many actions is taken never to end.
inline constexpr int kEndlessEpisode = 1'000'000;

// One observation of one life.
struct Moment {
  int life = 0, episode = 0;
  int actions = 0;               // So far in this episode.
  absl::Span<const double> row;  // As the program sent it.
  double reward = 0;
};
using Watcher = std::function<void(const Moment&)>;

// What a life's environment is reset with. It also seeds the brain's noise, so that an exported
// champion can live the same lifetime again.
inline uint32_t EnvironmentSeed(const Life& life) { return static_cast<uint32_t>(life.seed); }

struct LifeOptions {
  bool own_measures = false;  // Whether to ask the program for its own.
  Watcher watch = nullptr;
  AgentsFactory agents = MakeAgents;
};

// Lives them in a program that has the spec's shape, as many at a time as the spec allows. The
// outcomes have measures. Fails with kOutOfRange if an episode never ends.
absl::StatusOr<Outcomes> LiveIn(Environments& program, const v1::Spec& spec,
                                absl::Span<const Life> lives, const LifeOptions& options = {});

}  // namespace neuromod::external

#endif  // NEUROMOD_WORKER_HOST_LIFETIMES_H_
