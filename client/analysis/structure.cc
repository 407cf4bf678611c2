#include "client/analysis/structure.h"

#include <algorithm>
#include <deque>
#include <set>

#include "common/spec/interface.h"

namespace neuromod {
namespace {

std::set<std::string> ModulatoryNeurons(const v1::Network& network) {
  std::set<std::string> names;
  for (const v1::Network::Neuron& neuron : network.neurons()) {
    if (neuron.kind() == v1::Network::Neuron::MODULATORY) names.insert(neuron.name());
  }
  return names;
}

// Connections to the nearest output, from each input and neuron that has a path to one.
std::map<std::string, int> DistancesToOutput(const v1::Network& network,
                                             const std::set<std::string>& silent) {
  std::map<std::string, int> distances;
  std::deque<std::string> queue(network.outputs().begin(), network.outputs().end());
  for (const std::string& output : queue) distances[output] = 0;
  for (; !queue.empty(); queue.pop_front()) {
    for (const v1::Network::Connection& link : network.connections()) {
      if (link.to() != queue.front() || link.weight() == 0 || silent.contains(link.from()))
        continue;
      if (distances.emplace(link.from(), distances[link.to()] + 1).second) {
        queue.push_back(link.from());
      }
    }
  }
  return distances;
}

}  // namespace

std::string KnockOutKey(const v1::Spec& spec) {
  const v1::NetworkSpec& network = spec.network();
  if (network.condition() != v1::NetworkSpec::MODULATORY) return "";
  if (network.brain() == v1::NetworkSpec::MODULATED && !network.modulated().knock_out()) {
    return "network.modulated.knock_out";
  }
  if (network.brain() == v1::NetworkSpec::FORAGER && !network.forager().knock_out()) {
    return "network.forager.knock_out";
  }
  return "";
}

v1::Network WorkingPart(const v1::Network& network, const v1::Spec& spec) {
  v1::Network linked = network;
  const std::set<std::string> modulatory = ModulatoryNeurons(network);
  if (spec.network().brain() == v1::NetworkSpec::FORAGER) {
    // Its modulatory neurons do not learn, so one that reaches another does nothing to it.
    for (v1::Network::Connection& link : *linked.mutable_connections()) {
      if (modulatory.contains(link.from()) && modulatory.contains(link.to())) link.set_weight(0);
    }
  }
  const auto working =
      DistancesToOutput(linked, KnockOutKey(spec).empty() ? modulatory : std::set<std::string>());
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
    if (link.weight() != 0 && working.contains(link.from()) && working.contains(link.to())) {
      *part.add_connections() = link;
    }
  }
  return part;
}

std::optional<int> ShortestPath(const v1::Network& network, const std::string& input) {
  const auto distances = DistancesToOutput(network, ModulatoryNeurons(network));
  if (!distances.contains(input)) return std::nullopt;
  return distances.at(input);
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
  for (const std::string& input : interface.inputs) {
    quantities["uses_" + input] = static_cast<double>(std::ranges::count(part.inputs(), input));
    if (const auto path = ShortestPath(network, input)) quantities["path_from_" + input] = *path;
  }
  return quantities;
}

}  // namespace neuromod
