#ifndef NEUROMOD_WORKER_HOST_LIFETIMES_H_
#define NEUROMOD_WORKER_HOST_LIFETIMES_H_

// An external task is an environment in another program. This turns a spec's lives into a job for
// the engine, and what comes of it into outcomes.

#include "common/models/tasks/task.h"
#include "worker/host/program.h"

namespace neuromod::external {

// What a life's environment is reset with. It also seeds the brain's noise, so that an exported
// champion can live the same lifetime again.
inline uint32_t EnvironmentSeed(const Life& life) { return static_cast<uint32_t>(life.seed); }

struct LifeOptions {
  bool own_measures = false;  // Whether to ask the program for its own.
  engine::Watcher watch = nullptr;
  engine::Notes notes = engine::kNoNotes;
  engine::Player player = engine::Player::kNetwork;  // Any other needs no networks.
};

// LiveIn, for lives of which some may have spectators.
absl::StatusOr<Outcomes> LiveWatchedIn(Environments& program, const v1::Spec& spec,
                                       absl::Span<const Life> lives, bool measure);

// Lives them in a program that has the spec's shape, as many at a time as the spec allows. The
// outcomes have engine::kMeasures, and then any of the program's own. Fails with kOutOfRange if an
// episode never ends.
absl::StatusOr<Outcomes> LiveIn(Environments& program, const v1::Spec& spec,
                                absl::Span<const Life> lives, const LifeOptions& options = {});

}  // namespace neuromod::external

#endif  // NEUROMOD_WORKER_HOST_LIFETIMES_H_
