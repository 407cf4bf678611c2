#include "common/models/tasks/pathway/pathway.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace neuromod::pathway {
namespace {

// A rate neuron's pathway is saturated with |D| / lambda and |y| at least these, neutral with |D|
// under kNeutral, and has fallen with |D| under kFallen.
constexpr double kSaturatedNet = 0.9, kSaturatedOutput = 0.8, kNeutral = 2, kFallen = 1;
// A spiking neuron's is saturated with |mean D| / lambda at least this.
constexpr double kSaturatedSpiking = 0.8;

class Circuit {
 public:
  Circuit(const v1::Pathway& keys, const saturate::Parameters& parameters, uint64_t seed,
          const Watcher& watch, Spectator* spectator)
      : keys_(keys),
        watch_(watch),
        spectator_(spectator),
        random_(seed),
        layer_(parameters, 1, keys.outputs(), random_),
        neurons_(keys.outputs()) {
    for (int i = 0; i < keys.outputs(); ++i) {
      layer_.pathway(i, 0).excitatory = random_.Uniform(0, parameters.lambda);
      layer_.pathway(i, 0).inhibitory = random_.Uniform(0, parameters.lambda);
    }
    layer_.set_probe(ProbeOf(spectator));
  }

  void LiveCycle(History& history) {
    LivePhase(1, keys_.positive_steps(), history);
    uint16_t state = 0;
    bool saturated = true;
    for (int i = 0; i < keys_.outputs(); ++i) {
      Neuron& neuron = neurons_[i];
      neuron.excited = (keys_.spiking() ? neuron.net.value() : layer_.output(i).activity) > 0;
      state |= neuron.excited << i;
      saturated = saturated && Saturated(i);
      history.excited.Add(neuron.excited);
      if (keys_.spiking()) history.spikes[neuron.excited].Add(neuron.spikes.value());
    }
    history.states.push_back(state);
    history.saturated.Add(saturated);

    LivePhase(-1, keys_.negative_steps() + random_.Chance(keys_.extra_step()), history);
    bool neutral = true;
    for (int i = 0; i < keys_.outputs(); ++i) {
      neutral = neutral && std::abs(Net(i)) < kNeutral;
      history.fall[neurons_[i].excited].Add(neurons_[i].fall);
      if (keys_.spiking()) history.spikes_negative.Add(neurons_[i].spikes.value());
    }
    if (!keys_.spiking()) history.neutral.Add(neutral);
  }

 private:
  struct Neuron {
    double potential = 0;  // u
    bool spiked = false;
    bool excited = false;  // Its latest state.
    int fall = 0;          // Steps of this phase until it had fallen, or all of them.
    Average net, spikes;   // Over the last steps of this phase.
  };

  double Net(int i) const { return layer_.pathway(i, 0).net(); }

  bool Saturated(int i) const {
    const double lambda = layer_.parameters().lambda;
    if (keys_.spiking()) return std::abs(neurons_[i].net.value()) >= kSaturatedSpiking * lambda;
    return std::abs(Net(i)) >= kSaturatedNet * lambda &&
           std::abs(layer_.output(i).activity) >= kSaturatedOutput;
  }

  bool Fallen(int i) const {
    return keys_.spiking() ? (Net(i) > 0) != neurons_[i].excited : std::abs(Net(i)) < kFallen;
  }

  // u += (D p - u) / tau. With u > 0 and no spike just before, a spike may come; it resets u to 0.
  void Spike() {
    for (int i = 0; i < keys_.outputs(); ++i) {
      Neuron& neuron = neurons_[i];
      layer_.pathway(i, 0).signal = keys_.input();
      neuron.potential += (Net(i) * keys_.input() - neuron.potential) / keys_.membrane_steps();
      neuron.spiked =
          neuron.potential > 0 && !neuron.spiked && random_.Chance(keys_.spike_chance());
      if (neuron.spiked) neuron.potential = 0;
      layer_.output(i).activity = neuron.spiked ? 1 : keys_.silent_output();
    }
    layer_.ShowActivity();
  }

  void LivePhase(double eta, int steps, History& history) {
    for (Neuron& neuron : neurons_) {
      neuron.fall = steps;
      neuron.net = neuron.spikes = {};
    }
    for (int step = 1; step <= steps; ++step) {
      if (keys_.spiking()) {
        Spike();
      } else {
        layer_.Activate({keys_.input()});
      }
      layer_.Learn(eta);
      for (int i = 0; i < keys_.outputs(); ++i) {
        Neuron& neuron = neurons_[i];
        if (step < neuron.fall && Fallen(i)) neuron.fall = step;
        if (!keys_.spiking() || step <= steps - keys_.read_steps()) continue;
        neuron.net.Add(Net(i));
        neuron.spikes.Add(neuron.spiked);
      }
      if (watch_) watch_(eta, layer_);
      if (spectator_ == nullptr) continue;
      // There is no reward but the imposed modulation.
      ShowStep(*spectator_, std::array{keys_.input()}, std::array{layer_.output(0).activity},
               {.reward = eta});
    }
    history.steps += steps;
  }

  const v1::Pathway& keys_;
  const Watcher& watch_;
  Spectator* spectator_;
  Random random_;
  saturate::Layer<double> layer_;
  std::vector<Neuron> neurons_;
};

}  // namespace

History Simulate(const v1::Pathway& keys, const saturate::Parameters& parameters, int cycles,
                 uint64_t seed, const Watcher& watch, Spectator* spectator) {
  Circuit circuit(keys, parameters, seed, watch, spectator);
  History history;
  for (int cycle = 0; cycle < cycles; ++cycle) circuit.LiveCycle(history);
  return history;
}

}  // namespace neuromod::pathway
