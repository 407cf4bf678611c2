#ifndef NEUROMOD_COMMON_BASE_DIGEST_H_
#define NEUROMOD_COMMON_BASE_DIGEST_H_

#include <string>

#include "absl/strings/string_view.h"

namespace neuromod {

// The SHA-256 of `bytes`, in 64 hexadecimal digits.
std::string Sha256(absl::string_view bytes);

// 64 hexadecimal digits that nobody can guess. For tokens and ids, never for evolution.
std::string Secret();

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_BASE_DIGEST_H_
