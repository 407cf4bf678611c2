#ifndef NEUROMOD_COMMON_MODELS_TASKS_PATHWAY_PATHWAY_H_
#define NEUROMOD_COMMON_MODELS_TASKS_PATHWAY_PATHWAY_H_

// One input is held high, and modulation is imposed: each cycle is a phase of +1 and then a phase
// of -1. The positive phase should saturate each output's pathway, one way or the other, which is
// that output's state for the cycle. The negative phase should return it to neutral, so that the
// next state is a fresh draw. The outputs are rates or spikes. The score is the share of cycles
// that saturate, times a measure of how random the states are.
//
// Soltoggio and Stanley (2012), sections 3.1 to 3.3 and appendix A. proto/tasks/pathway.proto has
// the keys.

#include <cstdint>
#include <functional>
#include <vector>

#include "common/models/brains/saturate/layer.h"
#include "common/models/tasks/measures.h"

namespace neuromod::pathway {

// What a life's cycles came to. The averages that only spiking has are empty for rates.
struct History {
  std::vector<uint16_t> states;  // For each cycle; bit i is set if output i was excited.
  int64_t steps = 0;
  Average saturated, neutral;  // Over cycles.
  // Over cycles and outputs. The pairs are indexed by state: inhibited, then excited.
  Average excited, fall[2], spikes[2], spikes_negative;
};

// Sees each step once the weights have changed.
using Watcher = std::function<void(double eta, const saturate::Layer<double>&)>;

History Simulate(const v1::Pathway& keys, const saturate::Parameters& parameters, int cycles,
                 uint64_t seed, const Watcher& watch = nullptr, Spectator* spectator = nullptr);

}  // namespace neuromod::pathway

#endif  // NEUROMOD_COMMON_MODELS_TASKS_PATHWAY_PATHWAY_H_
