#ifndef NEUROMOD_COMMON_TEXT_UNICODE_H_
#define NEUROMOD_COMMON_TEXT_UNICODE_H_

#include <string>

#include "common/base/status.h"

namespace neuromod {

// A text file's bytes as UTF-8 with \n line ends and no byte-order mark. Reads UTF-8, and
// UTF-16 and UTF-32 with a mark. Anything else would be a guess, so it is refused. `name` stands
// for the file in errors.
absl::StatusOr<std::string> DecodeText(absl::string_view bytes, absl::string_view name);

// `text` with control characters and bytes that are not UTF-8 written as \xNN, so that it is valid
// in a message and cannot steer a terminal.
std::string Printable(absl::string_view text, bool keep_newlines = false);

bool IsUtf8(absl::string_view text);

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_TEXT_UNICODE_H_
