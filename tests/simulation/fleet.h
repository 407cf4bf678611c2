#ifndef NEUROMOD_TESTS_SIMULATION_FLEET_H_
#define NEUROMOD_TESTS_SIMULATION_FLEET_H_

#include <deque>
#include <list>
#include <memory>

#include "common/numeric/random.h"
#include "server/coordinator/coordinator.h"
#include "tests/simulation/world.h"
#include "worker/loop/evaluator.h"

namespace neuromod::simulation {

// Workers that compute as real ones do, and the streams between them and a coordinator.
class Fleet {
 public:
  Fleet(Coordinator& coordinator, Evaluator& evaluator, Random& random, Tally& tally)
      : coordinator_(coordinator), evaluator_(evaluator), random_(random), tally_(tally) {}
  Fleet(const Fleet&) = delete;
  ~Fleet();

  // Keeps two sound workers there, and lets one of all answer a batch. False if none has any.
  bool Work(absl::Time now);
  // One fault of a worker or a message.
  void Disturb(absl::Time now);

 private:
  struct Worker {
    int64_t id = 0;
    v1::Hello hello;
    std::deque<Lease> batches;
    absl::Time silent_until;
    bool broken = false, repeats = false, drops = false;
  };
  using Place = std::list<Worker>::iterator;

  Worker& Join(const v1::Hello* again = nullptr);
  void Leave(Place worker);
  v1::BatchResult Compute(Worker& worker);
  void Answer(Place worker);

  Coordinator& coordinator_;
  Evaluator& evaluator_;
  Random& random_;
  Tally& tally_;
  std::list<Worker> workers_;
};

}  // namespace neuromod::simulation

#endif  // NEUROMOD_TESTS_SIMULATION_FLEET_H_
