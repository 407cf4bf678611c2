#ifndef NEUROMOD_COMMON_BASE_EMBEDDED_H_
#define NEUROMOD_COMMON_BASE_EMBEDDED_H_

#include <map>
#include <string>

#include "absl/strings/string_view.h"

namespace neuromod {

// Files built into the program by neuromod_embed(), by file name.
using EmbeddedFiles = std::map<std::string, absl::string_view>;

const EmbeddedFiles& SchemaFiles();  // The schema with its comments.

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_BASE_EMBEDDED_H_
