#ifndef NEUROMOD_COMMON_TEXT_SLIPS_H_
#define NEUROMOD_COMMON_TEXT_SLIPS_H_

// The usual slips in typed text, named for an error message.

#include <string>

#include "absl/strings/string_view.h"

namespace neuromod {

// Names a character of `text` that only looks like ASCII, as in "it holds a no-break space; ...".
// Empty if there is none.
std::string LookalikeIn(absl::string_view text);

// Why `line` of `file` is not TOML, and how to mend it. Empty if it is no usual slip.
std::string TomlSlipIn(absl::string_view file, absl::string_view line);

// The same for a line that is not JSON.
std::string JsonSlipIn(absl::string_view line);

// Whether text that had no quotes may have been meant as something else, like no, None or 0,5.
bool ResemblesAnotherType(absl::string_view text);

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_TEXT_SLIPS_H_
