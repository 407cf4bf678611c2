#ifndef NEUROMOD_COMMON_SPEC_VARIANTS_H_
#define NEUROMOD_COMMON_SPEC_VARIANTS_H_

// The held-out variants of a spec's task.

#include <string>
#include <vector>

#include "common/base/status.h"
#include "proto/spec.pb.h"

namespace neuromod {

inline constexpr int kMostVariants = 32;
// A variant's score is a measure of the test, whose name is this and then the variant's.
inline constexpr char kHeldOut[] = "held_out.";

// In the order of the alphabet.
std::vector<std::string> VariantNames(const v1::Spec& spec);

// The resolved spec with the task of one of its test.variants. Fails with "key: cause".
absl::StatusOr<v1::Spec> VariantOf(const v1::Spec& spec, const std::string& name);

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_SPEC_VARIANTS_H_
