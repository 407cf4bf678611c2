#include <toml++/toml.h>

#include <algorithm>
#include <optional>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "common/text/node.h"
#include "common/text/slips.h"
#include "common/text/words.h"

namespace neuromod {
namespace {

// toml++ limits nested values but not dotted keys, and frees a tree recursively.
constexpr int kMaxDots = 12000;

// False if it is nested too deeply.
bool Convert(const toml::node& from, int depth, Node& to) {
  to.line = static_cast<int>(from.source().begin.line);
  to.column = static_cast<int>(from.source().begin.column);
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

// Cuts `text` at each of `marks` that is outside quotes and brackets. None if those do not pair up.
std::optional<std::vector<absl::string_view>> SplitOutside(absl::string_view text,
                                                           absl::string_view marks) {
  std::vector<absl::string_view> parts;
  size_t start = 0;
  int depth = 0;
  char quote = 0, last = ',';
  for (size_t i = 0; i < text.size(); ++i) {
    const char letter = text[i];
    if (quote != 0) {
      if (letter == '\\' && quote == '"') ++i;
      if (letter == quote) quote = 0;
    } else if ((letter == '"' || letter == '\'') && absl::StrContains(",[{=:", last)) {
      quote = letter;
    } else if (letter == '[' || letter == '{') {
      ++depth;
    } else if (letter == ']' || letter == '}') {
      if (--depth < 0) return std::nullopt;
    } else if (depth == 0 && absl::StrContains(marks, letter)) {
      parts.push_back(absl::StripAsciiWhitespace(text.substr(start, i - start)));
      start = i + 1;
    }
    if (letter != ' ') last = letter;
  }
  if (depth != 0 || quote != 0) return std::nullopt;
  parts.push_back(absl::StripAsciiWhitespace(text.substr(start)));
  return parts;
}

Node LooseAt(absl::string_view text, int depth);

// Reads "[a, b]" or "{k = a}" into `node`, and leaves that alone if the text is neither.
void ReadLooseItems(absl::string_view text, int depth, Node& node) {
  const bool table = absl::StartsWith(text, "{") && absl::EndsWith(text, "}");
  if (!table && !(absl::StartsWith(text, "[") && absl::EndsWith(text, "]"))) return;
  const auto parts = SplitOutside(text.substr(1, text.size() - 2), ",");
  if (!parts.has_value() || depth >= kMaxNesting) return;
  std::vector<Node> items;
  for (const absl::string_view part : *parts) {
    if (part.empty()) continue;
    if (!table) {
      items.push_back(LooseAt(part, depth + 1));
      continue;
    }
    const auto sides = SplitOutside(part, "=:");
    if (!sides.has_value() || sides->size() < 2) return;
    const absl::string_view key = sides->front();
    const absl::string_view value = part.substr(part.find_first_of("=:", key.size()) + 1);
    Node& item = items.emplace_back(LooseAt(absl::StripAsciiWhitespace(value), depth + 1));
    item.key = LooseAt(key, kMaxNesting).text;
  }
  node.kind = table ? Node::Kind::kTable : Node::Kind::kList;
  node.items = std::move(items);
}

Node LooseAt(absl::string_view text, int depth) {
  Node node;
  node.kind = Node::Kind::kString;
  const auto root = ParseToml(absl::StrCat("value = ", text), "");
  // In 1#2 the # starts no comment.
  const bool cut = absl::StrContains(text, '#') && !absl::StrContains("\"'[{", text[0]);
  if (root.ok() && root->items.size() == 1 && !cut) {
    node = root->items[0];
    node.key.clear();
    node.column = 0;
    ForgetLines(node);
    if (node.kind == Node::Kind::kString) return node;
  } else if (const std::string word = Fold(text); word == "true" || word == "false") {
    node.kind = Node::Kind::kBool;
    node.integer = word == "true" ? 1 : 0;
  } else if (absl::StrContains(text, '.') && absl::SimpleAtod(text, &node.real)) {
    node.kind = Node::Kind::kReal;
  } else {
    ReadLooseItems(text, depth, node);
  }
  node.text = std::string(text);
  node.unquoted = true;
  return node;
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
    const std::string cause(error.description());
    const std::string slip = absl::StrContains(cause, "redefine") ? "" : TomlSlipIn(text, line);
    return BadInput(name, ":", error.source().begin.line, ": `", line.substr(0, 60),
                    "` is not valid TOML: ", slip, slip.empty() ? "" : " (", cause,
                    slip.empty() ? "" : ")");
  }
}

Node ParseLoose(absl::string_view text) { return LooseAt(text, 0); }

}  // namespace neuromod
