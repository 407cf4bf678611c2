#include "client/output/export.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_replace.h"
#include "common/traits/brain.h"

namespace neuromod {
namespace {

constexpr char kOpening[] = R"(
 *
 * A neural network that learns while it runs, evolved by neuromod. It is C99 and C++11, calls no
 * library and allocates nothing. With IEEE single precision and no -ffast-math it gives the same
 * bits as the worker that evolved it.
 */
#ifndef CHAMPION_H_
#define CHAMPION_H_

/* GCC would fuse multiplies with adds, and call memcpy for a loop. */
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC push_options
#pragma GCC optimize("fp-contract=off", "no-tree-loop-distribute-patterns")
#endif

)";

constexpr char kClosing[] = R"(
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC pop_options
#endif

#endif /* CHAMPION_H_ */
)";

// Text that cannot end a comment.
std::string SafeInComment(std::string text) {
  std::ranges::replace_if(
      text, [](char c) { return !absl::ascii_isprint(c) || absl::StrContains("*/\\?@", c); }, '_');
  return text;
}

}  // namespace

absl::StatusOr<std::string> ExportC(const v1::Spec& spec, const v1::Network& named,
                                    const std::string& prefix, const std::string& title) {
  if (prefix.empty() || !absl::ascii_isalpha(prefix[0]) ||
      !std::ranges::all_of(prefix, [](char c) { return absl::ascii_isalnum(c) || c == '_'; })) {
    return BadInput("--prefix: must be a letter, and then letters, digits and _");
  }
  ASSIGN_OR_RETURN(const std::string code, BrainOf(spec).ExportC(spec, named));
  return absl::StrCat("/* ", SafeInComment(title),
                      absl::StrReplaceAll(absl::StrCat(kOpening, code, kClosing),
                                          {{"champion_", prefix + "_"},
                                           {"CHAMPION_", absl::AsciiStrToUpper(prefix) + "_"}}));
}

}  // namespace neuromod
