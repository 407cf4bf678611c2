#ifndef NEUROMOD_COMMON_MODELS_TASKS_SHADOW_H_
#define NEUROMOD_COMMON_MODELS_TASKS_SHADOW_H_

// A second copy of an engine's brain. It is given the percepts of a life that is lived elsewhere,
// goes through the same states, and shows them to that life's spectator.

#include <memory>
#include <vector>

#include "common/models/brains/embodiment.h"
#include "common/models/tasks/task.h"

namespace neuromod {

class Shadow {
 public:
  // Null unless the life's spectator wants variables.
  static std::unique_ptr<Shadow> For(const v1::Spec& spec, const Life& life);

  // Returns the action.
  const std::vector<float>& Follow(engine::Percept percept);

 private:
  struct Shown {
    int place;
    brain_file::Variable variable;
  };

  Shadow(const v1::Spec& spec, const Life& life);

  Spectator& spectator_;
  const Embodiment embodied_;
  const engine::Individual individual_;
  const std::unique_ptr<engine::NetworkAgents> agents_;
  std::vector<Shown> shown_;
  std::vector<float> action_, values_;
};

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_MODELS_TASKS_SHADOW_H_
