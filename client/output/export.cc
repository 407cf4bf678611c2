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
 * library and allocates nothing. Under GCC and Clang it gives the same bits as the worker that
 * evolved it, or refuses to compile, except in three cases that it cannot detect:
 *
 *   - Clang on any processor but x86-64, given -ffp-contract=fast or a part of -ffast-math.
 *   - A program that changes the rounding mode or flushes tiny numbers to zero, as one does that is
 *     linked with -ffast-math.
 *   - Other compilers, unless their flags turn off fused multiply-adds and reordered arithmetic.
 */
#ifndef CHAMPION_H_
#define CHAMPION_H_

#include <float.h>

#if defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__) || defined(__RECIPROCAL_MATH__) || \
    defined(__NO_SIGNED_ZEROS__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__) || \
    defined(_M_FP_FAST)
#error "-ffast-math and its parts change this network's results: compile this file without them"
#endif
/* 16 and 32 say that only types narrower than float are widened. */
#if FLT_EVAL_METHOD != 0 && FLT_EVAL_METHOD != 16 && FLT_EVAL_METHOD != 32
#error "this network needs each float operation rounded to float: on x86, use -msse2 -mfpmath=sse"
#endif

#if defined(__GNUC__) && !defined(__clang__)
/* GCC would fuse multiplies with adds, and call memcpy for a loop. Before version 12 it has no
 * macro for the parts of -ffast-math. */
#pragma GCC push_options
#pragma GCC optimize("fp-contract=off", "no-tree-loop-distribute-patterns", "no-fast-math")
#elif defined(__clang__) && defined(__x86_64__)
/* Clang has no macro for most parts of -ffast-math, and under -ffp-contract=fast it fuses in spite
 * of FP_CONTRACT OFF. On x86-64 it leaves alone an operation whose exceptions it must keep. */
#pragma float_control(precise, on, push)
#pragma float_control(except, on)
#pragma clang fp contract(off)
#endif

)";

constexpr char kClosing[] = R"(
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC pop_options
#elif defined(__clang__) && defined(__x86_64__)
#pragma float_control(pop)
#endif

#endif /* CHAMPION_H_ */
)";

// Replaces each character that could end a C comment, or be read as more than text in one.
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
