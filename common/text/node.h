#ifndef NEUROMOD_COMMON_TEXT_NODE_H_
#define NEUROMOD_COMMON_TEXT_NODE_H_

// What a user wrote in TOML or JSON, with the line of each value.

#include <cstdint>
#include <string>
#include <vector>

#include "common/base/status.h"

namespace neuromod {

inline constexpr int kMaxNesting = 16;

struct Node {
  enum class Kind { kNull, kBool, kInteger, kReal, kString, kList, kTable, kDate };

  Kind kind = Kind::kNull;
  int line = 0;         // From 1; 0 if it is from no file.
  int column = 0;       // In TOML.
  std::string key;      // In a table.
  int64_t integer = 0;  // For kBool too.
  double real = 0;
  std::string text;
  bool unquoted = false;    // From a command line: `text` holds it, whatever it looks like.
  std::vector<Node> items;  // Of a list or a table, in the order written.
};

// Each takes decoded text, and fails with "name:line: cause".
absl::StatusOr<Node> ParseToml(absl::string_view text, absl::string_view name);
// One value, or several one after another.
absl::StatusOr<std::vector<Node>> ParseJson(absl::string_view text, absl::string_view name);

// A value typed on a command line: as in TOML, but text needs no quotes, true and false may be in
// any letter case, a number may start or end with its point, and a table may have : for =.
Node ParseLoose(absl::string_view text);

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_TEXT_NODE_H_
