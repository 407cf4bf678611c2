#include "common/spec/ranges.h"

#include <cmath>

#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_split.h"
#include "common/numeric/exact.h"
#include "common/spec/load.h"
#include "common/spec/resolve.h"
#include "common/text/words.h"

namespace neuromod {

absl::StatusOr<std::optional<Node>> ExpandRange(const Node& text) {
  const std::vector<std::string> parts = absl::StrSplit(text.text, ':');
  const std::vector<std::string> ends = absl::StrSplit(parts[0], "..");
  double from = 0, to = 0;
  if (text.kind != Node::Kind::kString || ends.size() != 2 || !absl::SimpleAtod(ends[0], &from) ||
      !absl::SimpleAtod(ends[1], &to))
    return std::nullopt;
  int64_t first = 0, last = 0, count = 0;
  const bool whole = absl::SimpleAtoi(ends[0], &first) && absl::SimpleAtoi(ends[1], &last) &&
                     std::max(std::abs(from), std::abs(to)) < 1e15;
  const bool log = parts.size() == 3 && Fold(parts[2]) == "log";
  if (parts.size() == 1 && whole) count = std::abs(last - first) + 1;
  if ((parts.size() > 1 && !absl::SimpleAtoi(parts[1], &count)) || parts.size() > (log ? 3 : 2) ||
      count < 2 || count > kMaxRunsInStudy || !std::isfinite(to - from)) {
    return BadInput(
        "a range is FROM..TO for whole numbers, or else FROM..TO:COUNT or FROM..TO:COUNT:log, with "
        "2 to ",
        kMaxRunsInStudy, " values");
  }
  if (log && !(from > 0 && to > 0))
    return BadInput("both ends of a logarithmic range must be above 0");
  Node list = text;
  list.kind = Node::Kind::kList;
  for (int64_t i = 0; i < count; ++i) {
    const double share = static_cast<double>(i) / static_cast<double>(count - 1);
    const double value = log ? from * exact::Pow(to / from, share) : from + (to - from) * share;
    Node& item = list.items.emplace_back();
    item.line = text.line;
    // Rounded, so that 0.3 is what one would type.
    std::ignore = absl::SimpleAtod(
        absl::StrFormat("%.*g", log ? 6 : 14,
                        std::abs(value) < 1e-14 * std::abs(to - from) && !log ? 0 : value),
        &item.real);
    item.integer = whole ? std::llround(item.real) : 0;
    item.kind =
        whole && item.real == std::round(item.real) ? Node::Kind::kInteger : Node::Kind::kReal;
  }
  return list;
}

}  // namespace neuromod
