#include "common/network/text.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "common/text/json.h"
#include "common/text/unicode.h"

namespace neuromod {
namespace {

std::string Caption(const v1::Network& network, const std::string& title) {
  std::string caption = DotEscape(title);
  if (const v1::Network::Rule& rule = network.rule(); network.has_rule()) {
    absl::StrAppendFormat(&caption, "\\nA %.3g   B %.3g   C %.3g   D %.3g   eta %.3g", rule.a(),
                          rule.b(), rule.c(), rule.d(), rule.eta());
  }
  for (const auto& [name, value] :
       std::map<std::string, double>(network.parameters().begin(), network.parameters().end())) {
    absl::StrAppendFormat(&caption, "\\n%s %.4g", DotEscape(name), value);
  }
  return caption;
}

}  // namespace

// Graphviz reads entities and backslash escapes in a label, even inside quotes.
std::string DotEscape(const std::string& text) {
  return absl::StrReplaceAll(Printable(text), {{"\\", "\\\\"}, {"\"", "\\\""}, {"&", "&amp;"}});
}

std::string NetworkJson(const v1::Network& network) {
  const auto item = [](std::string* out, const Json& json) { *out += Dump(json); };
  std::vector<std::string> members;
  const Json json = ToJson(network);
  for (const auto& [key, value] : json.items()) {
    const bool objects = value.is_array() && value[0].is_object();
    members.push_back(absl::StrCat(
        "\"", key, "\": ",
        objects ? absl::StrCat("[\n  ", absl::StrJoin(value, ",\n  ", item), "]") : Dump(value)));
  }
  return absl::StrCat("{", absl::StrJoin(members, ",\n "), "}\n");
}

std::string DotPreamble(const v1::Network& network, const std::string& title,
                        const std::vector<std::string>& key) {
  return absl::StrFormat(
      "digraph network {\n  rankdir=LR; nodesep=0.1; ranksep=0.9;\n"
      "  fontname=Helvetica; fontsize=11; label=\"%s\\n\\n%s\";\n"
      "  node [fontname=Helvetica, shape=circle];\n  edge [fontname=Helvetica, fontsize=10];\n",
      Caption(network, title), absl::StrJoin(key, "\\n"));
}

std::string NetworkDot(const v1::Network& network, const std::string& title) {
  std::vector<std::string> key = {"Boxes are inputs, and a double ring is an output."};
  if (std::ranges::count(network.neurons(), v1::Network::Neuron::MODULATORY,
                         &v1::Network::Neuron::kind) > 0) {
    key.emplace_back("Modulatory neurons and their links are orange and dashed.");
  }
  if (std::ranges::any_of(network.connections(),
                          [](const auto& link) { return link.weight() < 0; })) {
    key.emplace_back("A bar ends a negative weight.");
  }
  std::string dot = DotPreamble(network, title, key);
  dot += "  { rank=source;\n";
  for (const std::string& input : network.inputs()) {
    absl::StrAppendFormat(&dot, "    \"%s\" [shape=box];\n", DotEscape(input));
  }
  dot += "  }\n";
  std::set<std::string> modulatory;
  for (const v1::Network::Neuron& neuron : network.neurons()) {
    const bool output = std::ranges::count(network.outputs(), neuron.name()) > 0;
    if (neuron.kind() == neuron.MODULATORY) modulatory.insert(neuron.name());
    absl::StrAppendFormat(&dot, "  \"%s\" [%s];\n", DotEscape(neuron.name()),
                          output                               ? "shape=doublecircle"
                          : modulatory.contains(neuron.name()) ? kModulatoryLook
                                                               : "");
  }
  for (const v1::Network::Connection& link : network.connections()) {
    absl::StrAppendFormat(
        &dot, "  \"%s\" -> \"%s\" [label=\"%.2f\", penwidth=%.1f, arrowhead=%s, %s];\n",
        DotEscape(link.from()), DotEscape(link.to()), link.weight(),
        0.6 + std::min(std::abs(link.weight()), 10.0F) / 5, link.weight() < 0 ? "tee" : "normal",
        modulatory.contains(link.from()) ? kModulatoryLook : kStandardLook);
  }
  return dot + "}\n";
}

}  // namespace neuromod
