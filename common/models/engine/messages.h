#ifndef NEUROMOD_COMMON_MODELS_ENGINE_MESSAGES_H_
#define NEUROMOD_COMMON_MODELS_ENGINE_MESSAGES_H_

// What a worker and the engine in a task's process say to each other:
//
//   worker:   live SIZE        and a packed Brain, which is empty if it is the last one, and a Job
//   engine:   moments SIZE     and Moments, any number of times. With none it is a sign of life.
//             lived SIZE       and a Record

#include "common/models/engine/cohort.h"

namespace neuromod::engine {

struct Moments {
  struct Place {
    int life, episode, actions;
  };

  static auto Fields(auto& x) { return std::tie(x.places, x.rows, x.notes); }

  std::vector<Place> places;
  std::vector<double> rows;
  std::vector<std::string> notes;
};

}  // namespace neuromod::engine

#endif  // NEUROMOD_COMMON_MODELS_ENGINE_MESSAGES_H_
