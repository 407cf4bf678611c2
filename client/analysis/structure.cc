#include "client/analysis/structure.h"

#include <algorithm>
#include <deque>
#include <set>

#include "common/spec/interface.h"
#include "common/traits/brain.h"

namespace neuromod {
namespace {

std::set<std::string> ModulatoryNeurons(const v1::Network& network) {
  std::set<std::string> names;
  for (const v1::Network::Neuron& neuron : network.neurons()) {
    if (neuron.kind() == v1::Network::Neuron::MODULATORY) names.insert(neuron.name());
  }
  return names;
}

bool Connects(const v1::Network::Connection& link) {
  return link.weight() != 0 || link.rate() != 0;
}

// Connections to the nearest output, from each input and neuron that has a path to one.
std::map<std::string, int> DistancesToOutput(const v1::Network& network,
                                             const std::set<std::string>& silent) {
  std::map<std::string, std::vector<const std::string*>> sources;
  for (const v1::Network::Connection& link : network.connections()) {
    if (Connects(link) && !silent.contains(link.from())) sources[link.to()].push_back(&link.from());
  }
  std::map<std::string, int> distances;
  std::deque<std::string> queue(network.outputs().begin(), network.outputs().end());
  for (const std::string& output : queue) distances[output] = 0;
  for (; !queue.empty(); queue.pop_front()) {
    const int further = distances[queue.front()] + 1;
    for (const std::string* source : sources[queue.front()]) {
      if (distances.emplace(*source, further).second) queue.push_back(*source);
    }
  }
  return distances;
}

}  // namespace

v1::Network WorkingPart(const v1::Network& network, const v1::Spec& spec) {
  v1::Network linked = network;
  const std::set<std::string> modulatory = ModulatoryNeurons(network);
  if (!BrainOf(spec).ModulatesModulators()) {
    for (v1::Network::Connection& link : *linked.mutable_connections()) {
      if (modulatory.contains(link.from()) && modulatory.contains(link.to())) link.set_weight(0);
    }
  }
  const auto working = DistancesToOutput(
      linked, BrainOf(spec).KnockOut(spec).empty() ? modulatory : std::set<std::string>());
  v1::Network part = network;
  part.clear_inputs();
  part.clear_neurons();
  part.clear_connections();
  for (const std::string& input : network.inputs()) {
    if (working.contains(input)) part.add_inputs(input);
  }
  for (const v1::Network::Neuron& neuron : network.neurons()) {
    if (working.contains(neuron.name())) *part.add_neurons() = neuron;
  }
  for (const v1::Network::Connection& link : linked.connections()) {
    if (Connects(link) && working.contains(link.from()) && working.contains(link.to())) {
      *part.add_connections() = link;
    }
  }
  return part;
}

std::map<std::string, double> StructureOf(const v1::Network& network, const v1::Spec& spec) {
  const Interface interface = InterfaceOf(spec);
  if (!interface.wired()) return {};
  const v1::Network part = WorkingPart(network, spec);
  const auto modulatory = static_cast<double>(ModulatoryNeurons(part).size());
  std::map<std::string, double> quantities = {
      {"neurons", network.neurons_size()},
      {"connections", network.connections_size()},
      {"working_neurons", part.neurons_size()},
      {"working_modulatory", modulatory},
      {"working_standard", part.neurons_size() - modulatory},
      {"working_connections", part.connections_size()}};
  const auto paths = DistancesToOutput(network, ModulatoryNeurons(network));
  std::set<std::string> excite, inhibit;
  for (const v1::Network::Connection& link : part.connections()) {
    if (link.weight() != 0) (link.weight() > 0 ? excite : inhibit).insert(link.from());
  }
  for (const std::string& input : interface.inputs) {
    quantities["uses_" + input] = static_cast<double>(std::ranges::count(part.inputs(), input));
    quantities["excited_by_" + input] = excite.contains(input) && !inhibit.contains(input) ? 1 : 0;
    quantities["inhibited_by_" + input] =
        inhibit.contains(input) && !excite.contains(input) ? 1 : 0;
    if (paths.contains(input)) quantities["path_from_" + input] = paths.at(input);
  }
  return quantities;
}

}  // namespace neuromod
