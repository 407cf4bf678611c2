#include "common/models/brains/layered/groups.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "absl/strings/str_format.h"
#include "common/network/text.h"
#include "common/text/words.h"

namespace neuromod::layered {
namespace {

constexpr int kMostConnectionsForSingleLesions = 2000;
constexpr char kObservations[] = "observations", kHidden[] = "hidden neurons",
               kModulator[] = "modulatory neuron", kOutputs[] = "outputs";

struct Groups {
  explicit Groups(const v1::Network& network) {
    for (const std::string& input : network.inputs()) {
      const std::string name = Fold(input);
      Add(input, name.starts_with("obs")     ? kObservations
                 : name.starts_with("last_") ? "last action"
                                             : name);
    }
    inputs = static_cast<int>(order.size());
    for (const v1::Network::Neuron& neuron : network.neurons()) {
      const bool output = std::ranges::count(network.outputs(), neuron.name()) > 0;
      Add(neuron.name(), output                               ? kOutputs
                         : neuron.kind() == neuron.MODULATORY ? kModulator
                                                              : kHidden);
    }
  }

  void Add(const std::string& name, const std::string& group) {
    if (!members.contains(group)) order.push_back(group);
    members[group].insert(name);
    group_of[Fold(name)] = group;
  }

  std::vector<std::string> order;
  int inputs = 0;  // The first in `order`.
  std::map<std::string, std::set<std::string>> members;
  std::map<std::string, std::string> group_of;
};

}  // namespace

std::vector<Lesion> GroupLesions(const v1::Network& network) {
  Groups groups(network);
  std::vector<Lesion> lesions;
  for (const std::string& group : groups.order) {
    if (group != kOutputs) lesions.push_back({group, groups.members[group], {}});
  }
  const std::set<std::string>& hidden = groups.members[kHidden];
  if (std::ranges::any_of(network.connections(), [&](const v1::Network::Connection& link) {
        return hidden.contains(link.from()) && hidden.contains(link.to());
      })) {
    lesions.push_back({"recurrence", hidden, hidden});
  }
  if (network.connections_size() > kMostConnectionsForSingleLesions) return lesions;
  for (const std::string& input : network.inputs()) {
    if (groups.members[kObservations].contains(input))
      lesions.push_back({"input " + input, {input}, {}});
  }
  for (const v1::Network::Neuron& neuron : network.neurons()) {
    if (hidden.contains(neuron.name()))
      lesions.push_back({"neuron " + neuron.name(), {neuron.name()}, {}});
  }
  return lesions;
}

std::string GroupDiagram(const v1::Network& network, const std::string& title) {
  Groups groups(network);
  std::string dot = DotPreamble(
      network, title,
      {"Each shape is a group of inputs or neurons. On an arrow, 32 × ±0.5 stands for 32 "
       "connections",
       "whose weights have a root mean square of 0.5, and rate is their mean learning rate."});
  for (int i = 0; i < std::ssize(groups.order); ++i) {
    const std::string& group = groups.order[i];
    const size_t size = groups.members[group].size();
    absl::StrAppendFormat(&dot, "  %s\"%s\" [label=\"%s%s\", shape=%s, %s]%s\n",
                          i < groups.inputs ? "{ rank=source; " : "", group, group,
                          size > 1 ? absl::StrCat(" (", size, ")") : "",
                          i < groups.inputs ? "box" : "ellipse",
                          group == kModulator ? kModulatoryLook
                          : group == kOutputs ? "peripheries=2"
                                              : "",
                          i < groups.inputs ? " }" : ";");
  }
  struct Bundle {
    double count = 0, squares = 0, rates = 0;
  };
  std::map<std::pair<std::string, std::string>, Bundle> bundles;
  for (const v1::Network::Connection& link : network.connections()) {
    Bundle& bundle =
        bundles[{groups.group_of[Fold(link.from())], groups.group_of[Fold(link.to())]}];
    ++bundle.count;
    bundle.squares += link.weight() * link.weight();
    bundle.rates += link.rate();
  }
  for (const auto& [ends, bundle] : bundles) {
    const double size = std::sqrt(bundle.squares / bundle.count);
    std::string label = absl::StrFormat("%.0f × ±%.2g", bundle.count, size);
    if (bundle.rates != 0)
      absl::StrAppendFormat(&label, "\\nrate %.2g", bundle.rates / bundle.count);
    const bool gates = ends.first == kModulator;
    absl::StrAppendFormat(&dot, "  \"%s\" -> \"%s\" [label=\"%s\", penwidth=%.1f, %s];\n",
                          ends.first, ends.second, gates ? "gates learning" : label,
                          0.5 + std::min(size, 3.0), gates ? kModulatoryLook : kStandardLook);
  }
  return dot + "}\n";
}

}  // namespace neuromod::layered
