#ifndef NEUROMOD_COMMON_SPEC_TEXT_H_
#define NEUROMOD_COMMON_SPEC_TEXT_H_

// The spec as text for people, with help, defaults and ranges from the schema.

#include <string>

#include "proto/spec.pb.h"

namespace neuromod {

// A resolved spec as commented TOML that reads back as the same spec.
std::string SpecToml(const v1::Spec& spec);

// Every key, in Markdown: docs/spec-keys.md.
std::string SpecReference();

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_SPEC_TEXT_H_
