#include "common/network/named.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "absl/strings/str_join.h"
#include "common/network/scaling.h"
#include "common/platform/files.h"
#include "common/spec/resolve.h"
#include "common/text/bind.h"
#include "common/text/unicode.h"
#include "common/text/words.h"

namespace neuromod {
namespace {

constexpr size_t kMaxNetworkFileBytes = size_t{32} << 20;
constexpr size_t kMaxNetworksInFile = 10000;

// Gives each name of a network its column of the weight matrix.
class Columns {
 public:
  absl::Status Add(const std::string& key, const std::string& name, int column) {
    names_.push_back(name);
    if (name.empty() || name.size() > 100) return BadInput(key, ": a name has 1 to 100 bytes");
    if (columns_.emplace(Fold(name), column).second) return absl::OkStatus();
    return BadInput(key, ": the name '", name, "' is used twice");
  }

  absl::StatusOr<int> Find(const std::string& name) const {
    if (const auto found = columns_.find(Fold(name)); found != columns_.end()) return found->second;
    return BadInput("there is no neuron or input '", name, "'; ", Suggest(name, names_));
  }

 private:
  std::map<std::string, int> columns_;
  std::vector<std::string> names_;
};

// Where `name` stands in `names`, or -1.
template <typename Names>
int PlaceIn(const Names& names, const std::string& name) {
  const auto found = std::ranges::find(names, Fold(name), [](const auto& n) { return Fold(n); });
  return found == names.end() ? -1 : static_cast<int>(found - names.begin());
}

absl::Status PlaceNeurons(const v1::Network& named, const Interface& interface, Network& network,
                          Columns& columns) {
  for (int i = 0; i < named.inputs_size(); ++i) {
    const std::string key = absl::StrCat("inputs[", i, "]");
    const int place = PlaceIn(interface.inputs, named.inputs(i));
    if (place < 0) {
      return BadInput(key, ": the task has no input '", named.inputs(i), "'; ",
                      Suggest(named.inputs(i), interface.inputs));
    }
    RETURN_IF_ERROR(columns.Add(key, named.inputs(i), place));
  }
  if (named.outputs_size() != network.outputs) {
    return BadInput("outputs: the task reads ", Count(network.outputs, "output"), ", not ",
                    named.outputs_size());
  }
  if (const int most = interface.wired() ? interface.max_neurons : 0; named.neurons_size() > most) {
    return BadInput("neurons: ", named.neurons_size(), " is past this brain's limit of ", most);
  }
  for (int i = 0; i < named.neurons_size(); ++i) {
    const std::string key = absl::StrCat("neurons[", i, "]");
    const bool modulatory = named.neurons(i).kind() == v1::Network::Neuron::MODULATORY;
    int place = PlaceIn(named.outputs(), named.neurons(i).name());
    if (place >= 0 && modulatory) return BadInput(key, ".kind: an output must be standard");
    if (place < 0) {
      place = network.neurons();
      network.kinds.push_back(modulatory ? NeuronKind::kModulatory : NeuronKind::kStandard);
    }
    RETURN_IF_ERROR(columns.Add(key + ".name", named.neurons(i).name(), network.inputs + place));
  }
  for (int i = 0; i < named.outputs_size(); ++i) {
    const auto column = columns.Find(named.outputs(i));
    if (column.ok() && *column == network.inputs + i) continue;
    return BadInput("outputs[", i, "]: '", named.outputs(i),
                    "' must be listed once under neurons, and be no other output");
  }
  return absl::OkStatus();
}

absl::Status PlaceConnection(const v1::Network::Connection& connection, const Columns& columns,
                             std::set<std::pair<int, int>>& seen, Network& network) {
  const auto from = columns.Find(connection.from());
  const auto to = columns.Find(connection.to());
  RETURN_IF_ERROR(InContext(".from", from.status()));
  RETURN_IF_ERROR(InContext(".to", to.status()));
  if (*to < network.inputs) return BadInput(".to: '", connection.to(), "' is an input");
  if (!connection.has_weight()) return BadInput(".weight: is missing");
  if (!(std::abs(connection.weight()) <= 1e6)) return BadInput(".weight: is out of range");
  if (!seen.emplace(*from, *to).second) {
    return BadInput(": '", connection.from(), "' is connected to '", connection.to(), "' twice");
  }
  network.weights(*to - network.inputs, *from) = connection.weight();
  if (!connection.has_rate()) return absl::OkStatus();
  if (network.rates.size() == 0) return BadInput(".rate: this brain has one rule for all");
  if (!(std::abs(connection.rate()) <= 1e6)) return BadInput(".rate: is out of range");
  network.rates(*to - network.inputs, *from) = connection.rate();
  return absl::OkStatus();
}

absl::Status PlaceScaling(const v1::Network& named, const Interface& interface, Network& network) {
  std::map<std::string, int> unplaced;
  for (int k = 0; k < std::ssize(interface.scaled); ++k) {
    unplaced[interface.inputs[interface.scaled[k]]] = k;
  }
  for (int i = 0; i < named.scaling_size(); ++i) {
    const v1::Network::Scale& scale = named.scaling(i);
    const auto place = unplaced.extract(Fold(scale.input()));
    if (place.empty()) {
      return BadInput("scaling[", i, "].input: this brain scales no input '", scale.input(),
                      "', or it is given twice");
    }
    const int k = place.mapped(), inputs = static_cast<int>(interface.scaled.size());
    v1::Scaling& scaling = network.scaling;
    scaling.set_offsets(k, scale.offset());
    scaling.set_units(k, scale.unit());
    if (scale.remainder() != 0) {
      scaling.mutable_remainders()->Resize(inputs, 0);
      scaling.set_remainders(k, scale.remainder());
    }
    for (const v1::Ramp& ramp : scale.ramps()) (*scaling.add_ramps() = ramp).set_input(k);
  }
  if (IsUsableScaling(network.scaling, static_cast<int>(interface.scaled.size())))
    return absl::OkStatus();
  return BadInput("scaling: an offset, a unit or a ramp is out of range, or an input has over ",
                  2 * kMostSurveyedRamps, " ramps");
}

absl::Status PlaceGenes(const v1::Network& named, const Interface& interface, Network& network) {
  if (interface.genes == nullptr)
    return named.genes().empty() ? absl::OkStatus() : BadInput("genes: only a brain file has them");
  if (!named.neurons().empty() || !named.connections().empty() || named.has_rule())
    return BadInput(
        "neurons: a network of a brain file has only genes; this one is of another brain");
  // A file that was written out has them in its text, and so ignores them.
  if (interface.check) network.formulas.assign(named.formulas().begin(), named.formulas().end());
  const std::vector<GeneArray>& arrays = interface.genes->arrays;
  std::vector<std::string> unplaced(arrays.size());
  std::ranges::transform(arrays, unplaced.begin(), &GeneArray::name);
  for (int i = 0; i < named.genes_size(); ++i) {
    const v1::Network::Array& given = named.genes(i);
    if (std::erase(unplaced, given.name()) == 0) {
      return BadInput("genes[", i, "].name: the brain has no genes '", Printable(given.name()),
                      "', or they are given twice; ", Suggest(given.name(), unplaced));
    }
    const GeneArray& array = *std::ranges::find(arrays, given.name(), &GeneArray::name);
    if (!std::ranges::equal(given.shape(), array.shape) || given.values_size() != array.size) {
      return BadInput("genes[", i, "]: the brain's ", array.name, " has the shape [",
                      absl::StrJoin(array.shape, ", "), "], and this has [",
                      absl::StrJoin(given.shape(), ", "), "] and ",
                      Count(given.values_size(), "value"));
    }
    if (!std::ranges::all_of(given.values(), [](float x) { return std::isfinite(x); }))
      return BadInput("genes[", i, "].values: are out of range");
    std::ranges::copy(given.values(), network.genes.begin() + array.first);
  }
  return absl::OkStatus();
}

void NameScaling(const v1::Scaling& scaling, const Interface& interface, v1::Network& named) {
  for (int k = 0; k < std::ssize(interface.scaled); ++k) {
    v1::Network::Scale& scale = *named.add_scaling();
    scale.set_input(interface.inputs[interface.scaled[k]]);
    scale.set_offset(scaling.offsets(k));
    scale.set_unit(scaling.units(k));
    if (OffsetOf(scaling, k) != scaling.offsets(k)) scale.set_remainder(scaling.remainders(k));
  }
  for (const v1::Ramp& ramp : scaling.ramps())
    (*named.mutable_scaling(ramp.input())->add_ramps() = ramp).clear_input();
}

}  // namespace

Network BareNetwork(const Interface& interface) {
  Network network;
  if (interface.genes != nullptr) {
    network.genes = interface.genes->means;
  } else {
    network.inputs = static_cast<int>(interface.inputs.size());
    network.outputs = static_cast<int>(interface.outputs.size());
  }
  network.kinds.assign(network.outputs, NeuronKind::kStandard);
  network.weights.setZero(network.outputs, network.inputs + network.outputs);
  if (interface.own_rates) network.rates = network.weights;
  network.scaling = PlainScaling(static_cast<int>(interface.scaled.size()));
  for (const Parameter& parameter : interface.parameters) {
    network.parameters.push_back(parameter.value);
  }
  return network;
}

v1::Network NameNetwork(const Network& network, const Interface& interface) {
  v1::Network named;
  for (size_t i = 0; i < interface.parameters.size(); ++i) {
    (*named.mutable_parameters())[interface.parameters[i].name] = network.parameters[i];
  }
  NameScaling(network.scaling, interface, named);
  for (const GeneArray& array :
       interface.genes == nullptr ? std::vector<GeneArray>() : interface.genes->arrays) {
    v1::Network::Array& genes = *named.add_genes();
    genes.set_name(array.name);
    genes.mutable_shape()->Add(array.shape.begin(), array.shape.end());
    genes.mutable_values()->Add(network.genes.begin() + array.first,
                                network.genes.begin() + array.first + array.size);
  }
  named.mutable_formulas()->Add(network.formulas.begin(), network.formulas.end());
  if (!interface.wired()) return named;
  named.mutable_inputs()->Add(interface.inputs.begin(), interface.inputs.end());
  named.mutable_outputs()->Add(interface.outputs.begin(), interface.outputs.end());
  std::vector<std::string> names = interface.inputs;
  names.insert(names.end(), interface.outputs.begin(), interface.outputs.end());
  for (int n = 1; std::ssize(names) < network.inputs + network.neurons(); ++n) {
    if (PlaceIn(names, absl::StrCat("n", n)) < 0) names.push_back(absl::StrCat("n", n));
  }
  for (int i = 0; i < network.neurons(); ++i) {
    v1::Network::Neuron& neuron = *named.add_neurons();
    neuron.set_name(names[network.inputs + i]);
    neuron.set_kind(network.modulatory(i) ? neuron.MODULATORY : neuron.STANDARD);
    for (int j = 0; j < network.weights.cols(); ++j) {
      const float rate = interface.own_rates ? network.rates(i, j) : 0;
      if (network.weights(i, j) == 0 && rate == 0) continue;
      v1::Network::Connection& connection = *named.add_connections();
      connection.set_from(names[j]);
      connection.set_to(neuron.name());
      connection.set_weight(network.weights(i, j));
      if (rate != 0) connection.set_rate(rate);
    }
  }
  if (interface.own_rates) return named;
  v1::Network::Rule& rule = *named.mutable_rule();
  rule.set_a(network.rule.a);
  rule.set_b(network.rule.b);
  rule.set_c(network.rule.c);
  rule.set_d(network.rule.d);
  rule.set_eta(network.rule.eta);
  return named;
}

absl::StatusOr<Network> PlaceNetwork(const v1::Network& named, const Interface& interface) {
  Network network = BareNetwork(interface);
  Columns columns;
  RETURN_IF_ERROR(PlaceGenes(named, interface, network));
  RETURN_IF_ERROR(PlaceNeurons(named, interface, network, columns));
  network.weights.setZero(network.neurons(), network.inputs + network.neurons());
  if (interface.own_rates) network.rates = network.weights;
  RETURN_IF_ERROR(PlaceScaling(named, interface, network));
  std::set<std::pair<int, int>> seen;
  for (int i = 0; i < named.connections_size(); ++i) {
    const absl::Status status = PlaceConnection(named.connections(i), columns, seen, network);
    if (!status.ok()) return BadInput("connections[", i, "]", status.message());
  }
  if (interface.own_rates && named.has_rule()) {
    return BadInput("rule: this brain has a rate on each connection instead");
  }
  const v1::Network::Rule& rule = named.rule();
  network.rule = {rule.a(), rule.b(), rule.c(), rule.d(), rule.eta()};
  for (const float term : {rule.a(), rule.b(), rule.c(), rule.d(), rule.eta()}) {
    if (!(std::abs(term) <= 1e6)) return BadInput("rule: ", term, " is out of range");
  }
  for (const auto& [name, value] : named.parameters()) {
    const int place = interface.IndexOf(name);
    if (place < 0) {
      std::vector<std::string> names;
      names.reserve(interface.parameters.size());
      for (const Parameter& parameter : interface.parameters) names.push_back(parameter.name);
      return BadInput("parameters.", name, ": not a parameter of this task; ",
                      Suggest(name, names));
    }
    RETURN_IF_ERROR(
        InContext("parameters." + name, CheckParameter(interface.parameters[place], value)));
    network.parameters[place] = value;
  }
  if (interface.check) RETURN_IF_ERROR(interface.check(network));
  return network;
}

absl::StatusOr<std::vector<v1::Network>> ParseNetworks(absl::string_view bytes,
                                                       const std::string& name,
                                                       const Interface& interface) {
  ASSIGN_OR_RETURN(const std::string text, DecodeText(bytes, name));
  ASSIGN_OR_RETURN(std::vector<Node> objects, ParseJson(text, name));
  if (objects.size() == 1 && objects[0].kind == Node::Kind::kList) {
    objects = std::vector<Node>(std::move(objects[0].items));
  }
  if (objects.empty()) return BadInput(name, ": holds no network");
  if (objects.size() > kMaxNetworksInFile) {
    return BadInput(name, ": holds more networks than the limit of ", kMaxNetworksInFile);
  }
  std::vector<v1::Network> networks;
  for (const Node& object : objects) {
    Origins origins = {{"", PlaceOf(name, object)}};
    RETURN_IF_ERROR(Bind(object, name, networks.emplace_back(), &origins));
    const absl::Status status = PlaceNetwork(networks.back(), interface).status();
    if (!status.ok()) return Locate(status, origins);
  }
  return networks;
}

absl::StatusOr<std::vector<v1::Network>> ReadNetworks(const std::string& path,
                                                      const Interface& interface) {
  ASSIGN_OR_RETURN(const std::string bytes, ReadFile(path, kMaxNetworkFileBytes));
  return ParseNetworks(bytes, path, interface);
}

}  // namespace neuromod
