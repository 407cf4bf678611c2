// The bridge to a Python environment against a bare Python loop, and the cost of large networks.
// It fails if the bridge is under half as fast as the loop, or if the cost of a connection rises
// with the size of the network.

#include <sys/resource.h>

#include <algorithm>
#include <cstdio>

#include "absl/strings/str_format.h"
#include "common/models/brains/modulated/brain.h"
#include "common/numeric/random.h"
#include "common/spec/load.h"
#include "tests/support/bench.h"
#include "tests/support/fixtures.h"
#include "worker/host/lifetimes.h"

namespace neuromod::test {
namespace {

constexpr int kLives = 1024, kEpisodes = 20;

// Of this process and the children that it has reaped, in user and system mode.
double CpuSeconds() {
  double seconds = 0;
  for (const int who : {RUSAGE_SELF, RUSAGE_CHILDREN}) {
    rusage usage{};
    getrusage(static_cast<__rusage_who>(who), &usage);
    seconds += absl::ToDoubleSeconds(absl::DurationFromTimeval(usage.ru_utime) +
                                     absl::DurationFromTimeval(usage.ru_stime));
  }
  return seconds;
}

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

std::string Python() {
  return absl::StrCat("exec env OPENBLAS_NUM_THREADS=1 PYTHONPATH='", SourcePath("client/python"),
                      "' /usr/bin/python3 -B '", SourcePath("tests/bench/external_counter.py"),
                      "'");
}

// Environment steps a second. Python's start counts against the bridge, and not against the loop.
double BridgeRate() {
  const v1::Spec spec = Must(ParseSpec(absl::StrCat(
      "task.external = { name = 'counter', observations = 2, actions = 2, discrete = true, ",
      "episodes = ", kEpisodes, " }")));
  Random random(1);
  const Network network = RandomNetwork(5, 3, 1, random);
  const double start = CpuSeconds();
  auto program = Must(
      external::Program::Start({"counter", Python(), absl::Minutes(5)}, spec.task().external()));
  Must(program->Expect());
  const Outcomes outcomes = Must(external::LiveIn(*program, spec, TestLives(network, kLives)));
  program.reset();
  return outcomes.measures.back() * kLives / (CpuSeconds() - start);
}

double BareRate() {
  FILE* loop = popen(absl::StrCat(Python(), " bare ", kLives, " ", kEpisodes).c_str(), "r");
  double steps = 0, seconds = 0;
  const int read = fscanf(loop, "%lf %lf", &steps, &seconds);
  if (pclose(loop) != 0 || read != 2) throw std::runtime_error("the bare loop failed");
  return steps / seconds;
}

bool CompareWithBareLoop() {
  std::vector<double> bridge, bare, ratios;
  for (int round = 0; round < 3; ++round) {
    bridge.push_back(BridgeRate());
    bare.push_back(BareRate());
    ratios.push_back(bridge.back() / bare.back());
  }
  for (auto* values : {&bridge, &bare, &ratios}) std::ranges::sort(*values);
  absl::PrintF(
      "A trivial Python environment, with the worker and Python on one core\n"
      "  bare loop %9.0f steps a second\n  bridge    %9.0f steps a second  %.2f times the loop\n",
      bare[1], bridge[1], ratios[1]);
  return ratios[1] >= 0.5;
}

// Nanoseconds for each connection in a step.
double CostOfConnection(int inputs, int neurons, double density) {
  Random random(2);
  const Network network = RandomNetwork(inputs, neurons, density, random);
  const int64_t connections = (network.weights.array() != 0).count();
  modulated::Brain brain(network, modulated::Settings(v1::NetworkSpec()), 1);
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
  const bool fast = neuromod::test::CompareWithBareLoop();
  return neuromod::test::CompareSizes() && fast ? 0 : 1;
}
