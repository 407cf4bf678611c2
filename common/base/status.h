#ifndef NEUROMOD_COMMON_BASE_STATUS_H_
#define NEUROMOD_COMMON_BASE_STATUS_H_

// Errors are absl::Status. kInvalidArgument and kNotFound blame the user's input (exit status 2).

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "absl/strings/str_cat.h"

namespace neuromod {

// An error in the user's input. One about a spec starts with the key: "genome.encoding: ...".
template <typename... Parts>
absl::Status BadInput(const Parts&... parts) {
  return absl::InvalidArgumentError(absl::StrCat(parts...));
}

// `status`, with "context: " before its message.
inline absl::Status InContext(absl::string_view context, const absl::Status& status) {
  if (status.ok() || context.empty()) return status;
  return {status.code(), absl::StrCat(context, ": ", status.message())};
}

}  // namespace neuromod

#define RETURN_IF_ERROR(expression)                                            \
  do {                                                                         \
    if (absl::Status failure_ = (expression); !failure_.ok()) return failure_; \
  } while (false)

#define NEUROMOD_JOIN_(a, b) a##b
#define NEUROMOD_JOIN(a, b) NEUROMOD_JOIN_(a, b)

// NOLINTBEGIN(bugprone-macro-parentheses): `target` may be a declaration.
#define ASSIGN_OR_RETURN(target, expression) \
  NEUROMOD_ASSIGN_OR_RETURN(NEUROMOD_JOIN(result_, __COUNTER__), target, expression)
#define NEUROMOD_ASSIGN_OR_RETURN(result, target, expression) \
  auto result = (expression);                                 \
  if (!result.ok()) return result.status();                   \
  target = *std::move(result)
// NOLINTEND(bugprone-macro-parentheses)

#endif  // NEUROMOD_COMMON_BASE_STATUS_H_
