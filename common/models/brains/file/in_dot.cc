#include <algorithm>
#include <map>
#include <set>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "common/models/brains/file/exports.h"
#include "common/network/text.h"

namespace neuromod::brain_file {
namespace {

constexpr char kResult[] = "actions ";  // No name in a file has a space.

// A name, and whether it is read as the step before left it.
using Source = std::pair<std::string, bool>;

// What an operand stands for: itself if it has a name, and else what it is computed from.
std::set<Source> SourcesOf(const Program& program, const View& view,
                           const std::vector<std::set<Source>>& behind) {
  const Node& node = program.nodes[view.node];
  if (node.op == Op::kInput)
    return {{view.offset < program.observations    ? "x"
             : view.offset == program.observations ? "r"
                                                   : "done",
             false}};
  if (node.op == Op::kDraw || node.op == Op::kXorshift) return {{"random draws", false}};
  return node.label.empty() ? behind[view.node]
                            : std::set<Source>{{node.label, node.op == Op::kState}};
}

}  // namespace

std::string InDot(const Program& program, const v1::Network& network, const std::string& title) {
  std::vector<std::set<Source>> behind(program.nodes.size());
  std::map<std::pair<std::string, std::string>, bool>
      arrows;  // Whether each is only from the step before.
  std::map<std::string, std::string> sizes = {{"x", absl::StrCat(program.observations)}};
  for (int n = 0; n < std::ssize(program.nodes); ++n) {
    const Node& node = program.nodes[n];
    for (const View& operand : node.operands) behind[n].merge(SourcesOf(program, operand, behind));
    const std::string name = n == program.result ? kResult : node.label;
    if (name.empty()) continue;
    if (node.size() > 1)
      sizes[name] =
          absl::StrCat(node.rows, node.columns > 1 ? absl::StrCat(" × ", node.columns) : "");
    for (const auto& [source, earlier] : behind[n]) {
      if (source != name || earlier)
        arrows.try_emplace({source, name}, true).first->second &= earlier;
    }
  }
  std::set<std::string> names = {kResult}, evolving, changing;
  for (const auto& [ends, earlier] : arrows) names.insert({ends.first, ends.second});
  for (const GeneArray& array : program.genes.arrays) evolving.insert("self." + array.name);
  for (const Variable& variable : program.variables) {
    if (variable.next >= 0) changing.insert("self." + variable.name);
  }
  std::string dot = DotPreamble(network, title,
                                {"Boxes are what step is given, and each arrow leads to what is "
                                 "computed from it. Blue marks genes.",
                                 "An orange outline marks what changes during a lifetime, and a "
                                 "dashed arrow its value from the step before."});
  dot += "  ranksep=0.4; nodesep=0.2;\n";
  for (const std::string& name : names) {
    const bool given =
        !name.starts_with("self.") &&
        std::ranges::none_of(arrows, [&](const auto& arrow) { return arrow.first.second == name; });
    absl::StrAppendFormat(&dot, "  \"%s\" [label=\"%s%s\", shape=%s%s%s%s];\n", DotEscape(name),
                          DotEscape(name.starts_with("self.") ? name.substr(5) : name),
                          sizes.contains(name) ? "\\n" + sizes[name] : "",
                          given ? "box" : "ellipse",
                          evolving.contains(name) ? ", style=filled, fillcolor=\"#CFE6F5\"" : "",
                          changing.contains(name) ? ", color=\"#D55E00\", penwidth=2" : "",
                          name == kResult ? ", peripheries=2" : "");
  }
  for (const auto& [ends, earlier] : arrows) {
    absl::StrAppendFormat(
        &dot, "  \"%s\" -> \"%s\" [%s];\n", DotEscape(ends.first), DotEscape(ends.second),
        earlier ? absl::StrCat(kModulatoryLook, ", constraint=false") : "color=\"#555555\"");
  }
  return dot + "}\n";
}

}  // namespace neuromod::brain_file
