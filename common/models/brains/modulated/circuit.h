#ifndef NEUROMOD_COMMON_MODELS_BRAINS_MODULATED_CIRCUIT_H_
#define NEUROMOD_COMMON_MODELS_BRAINS_MODULATED_CIRCUIT_H_

#include <array>
#include <bitset>
#include <cstdint>

#include "common/models/brains/modulated/settings.h"
#include "common/network/network.h"

namespace neuromod::modulated {

// The neurons of a network that can affect its outputs. The vector twin computes only these.
struct Circuit {
  Circuit(const Network& whole, const Settings& settings);

  // Circuits that are close in this order waste little when they share a vector. Large ones are
  // high.
  uint32_t Rank() const;

  // The column in Network::weights of a source, counting the inputs and then `neurons`.
  int Column(int source) const {
    return source < network->inputs ? source : network->inputs + neurons[source - network->inputs];
  }

  const Network* network;
  int standard = 0;
  int modulatory = 0;
  // Their places in the network: the standard neurons, then the modulatory ones, each kind rising.
  std::array<uint8_t, kMaxNeurons> neurons{};
  // For each entry of `neurons`, whether its weights can change.
  std::bitset<kMaxNeurons> learns;
};

inline Circuit::Circuit(const Network& whole, const Settings& settings) : network(&whole) {
  const auto weight = [&](int to, int from) { return whole.weights(to, whole.inputs + from); };
  std::array<bool, kMaxNeurons> needed{};
  std::array<bool, kMaxNeurons> modulated{};
  std::array<uint8_t, kMaxNeurons> queue{};
  int found = 0;
  for (; found < whole.outputs; ++found) {
    needed[found] = true;
    queue[found] = found;
  }
  for (int next = 0; next < found; ++next) {
    const int to = queue[next];
    for (int from = 0; from < whole.neurons(); ++from) {
      if (weight(to, from) == 0 || (settings.silent_modulators && whole.modulatory(from))) continue;
      modulated[to] |= whole.modulatory(from);
      if (!needed[from]) queue[found++] = from;
      needed[from] = true;
    }
  }
  for (int i = 0; i < whole.neurons(); ++i) {
    if (needed[i] && !whole.modulatory(i)) neurons[standard++] = i;
  }
  for (int i = 0; i < whole.neurons(); ++i) {
    if (needed[i] && whole.modulatory(i)) neurons[standard + modulatory++] = i;
  }
  for (int k = 0; k < found; ++k) {
    learns[k] = settings.learns && (settings.default_modulation != 0 || modulated[neurons[k]]);
  }
}

// From the top: the two counts, then which of the first neurons learn.
inline uint32_t Circuit::Rank() const {
  // The second count goes up and down in turn, so that it too changes little between neighbours.
  const int winding = standard % 2 == 1 ? modulatory : kMaxNeurons - modulatory;
  const auto first_learners = (learns & std::bitset<kMaxNeurons>(0xffff)).to_ulong();
  return static_cast<uint32_t>(standard) << 24 | winding << 16 | first_learners;
}

}  // namespace neuromod::modulated

#endif  // NEUROMOD_COMMON_MODELS_BRAINS_MODULATED_CIRCUIT_H_
