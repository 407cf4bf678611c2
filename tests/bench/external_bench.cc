// The cost of large networks of the modulated brain. It fails if the cost of a connection rises
// with the size of the network.

#include "absl/strings/str_format.h"
#include "common/models/brains/modulated/settings.h"
#include "common/numeric/random.h"
#include "tests/support/bench.h"

namespace neuromod::test {
namespace {

// The last quarter of its neurons, rounded up, is modulatory.
Network RandomNetwork(int inputs, int neurons, double density, Random& random) {
  Network network;
  network.inputs = inputs;
  network.outputs = 2;
  network.kinds.assign(neurons * 3 / 4, NeuronKind::kStandard);
  network.kinds.resize(neurons, NeuronKind::kModulatory);
  network.weights.setZero(neurons, inputs + neurons);
  for (float& weight : network.weights.reshaped()) {
    if (random.Chance(density)) weight = static_cast<float>(random.Uniform(-1, 1));
  }
  network.rule = {0.5F, -0.2F, 0.1F, 0.05F, 1};
  return network;
}

// Nanoseconds for each connection in a step.
double CostOfConnection(int inputs, int neurons, double density) {
  Random random(2);
  const Network network = RandomNetwork(inputs, neurons, density, random);
  const int64_t connections = (network.weights.array() != 0).count();
  modulated::Brain brain(network, modulated::SettingsOf(v1::NetworkSpec()), 1);
  const std::vector<float> seen(inputs, 0.1F);
  const double step = NanosecondsPerUnit([&] {
    const int64_t steps = 10'000'000 / connections;
    for (int64_t i = 0; i < steps; ++i) brain.Step(seen);
    return steps;
  });
  absl::PrintF("  %2d inputs %2d neurons %4d connections %8.0f ns a step %5.2f ns a connection\n",
               inputs, neurons, connections, step, step / connections);
  return step / connections;
}

bool CompareSizes() {
  absl::PrintF("The network of an external task\n");
  const double small = CostOfConnection(8, 16, 1);
  CostOfConnection(16, 32, 1);
  CostOfConnection(32, 64, 0.1);
  CostOfConnection(32, 64, 0.3);
  return CostOfConnection(32, 64, 1) < 2 * small;
}

}  // namespace
}  // namespace neuromod::test

int main() {  // NOLINT(bugprone-exception-escape): an error should end a benchmark.
  neuromod::test::StayOnOneCore();
  return neuromod::test::CompareSizes() ? 0 : 1;
}
