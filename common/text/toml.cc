#include <toml++/toml.h>

#include <algorithm>

#include "absl/strings/match.h"
#include "common/text/node.h"

namespace neuromod {
namespace {

// toml++ limits nested values but not dotted keys, and frees a tree recursively.
constexpr int kMaxDots = 12000;

// False if it is nested too deeply.
bool Convert(const toml::node& from, int depth, Node& to) {
  to.line = static_cast<int>(from.source().begin.line);
  if (depth > kMaxNesting) return false;
  if (const auto* table = from.as_table()) {
    to.kind = Node::Kind::kTable;
    for (const auto& [key, value] : *table) {
      to.items.emplace_back().key = key.str();
      if (!Convert(value, depth + 1, to.items.back())) return false;
    }
    std::ranges::stable_sort(to.items, {}, &Node::line);
  } else if (const auto* list = from.as_array()) {
    to.kind = Node::Kind::kList;
    for (const auto& value : *list) {
      if (!Convert(value, depth + 1, to.items.emplace_back())) return false;
    }
  } else if (from.is_boolean()) {
    to.kind = Node::Kind::kBool;
    to.integer = from.as_boolean()->get() ? 1 : 0;
  } else if (from.is_integer()) {
    to.kind = Node::Kind::kInteger;
    to.integer = from.as_integer()->get();
  } else if (from.is_floating_point()) {
    to.kind = Node::Kind::kReal;
    to.real = from.as_floating_point()->get();
  } else if (from.is_string()) {
    to.kind = Node::Kind::kString;
    to.text = from.as_string()->get();
  } else {
    to.kind = Node::Kind::kDate;
  }
  return true;
}

void ForgetLines(Node& node) {
  node.line = 0;
  for (Node& item : node.items) ForgetLines(item);
}

}  // namespace

absl::StatusOr<Node> ParseToml(absl::string_view text, absl::string_view name) {
  if (std::ranges::count(text, '.') > kMaxDots) {
    return BadInput(name, ": nested too deeply: more than ", kMaxDots, " dots");
  }
  try {
    Node root;
    if (Convert(toml::parse(std::string_view(text.data(), text.size())), 0, root)) return root;
    return BadInput(name, ": nested deeper than the limit of ", kMaxNesting);
  } catch (const toml::parse_error& error) {
    // toml++ names no key, so the line itself is shown.
    absl::string_view line = text;
    for (uint32_t n = 1; n < error.source().begin.line; ++n)
      line.remove_prefix(line.find('\n') + 1);
    line = line.substr(0, line.find('\n'));
    return BadInput(name, ":", error.source().begin.line, ": `", line.substr(0, 60),
                    "` is not valid TOML: ", std::string(error.description()),
                    absl::StrContains(line, "\u00A0") ? "; it holds a no-break space" : "");
  }
}

Node ParseLoose(absl::string_view text) {
  Node node;
  node.kind = Node::Kind::kString;
  const auto root = ParseToml(absl::StrCat("value = ", text), "");
  if (root.ok() && root->items.size() == 1) {
    node = root->items[0];
    ForgetLines(node);
    if (node.kind == Node::Kind::kString) return node;
  }
  node.text = std::string(text);
  node.unquoted = true;
  return node;
}

}  // namespace neuromod
