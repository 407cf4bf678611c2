#ifndef NEUROMOD_COMMON_SPEC_LESIONS_H_
#define NEUROMOD_COMMON_SPEC_LESIONS_H_

#include <vector>

#include "common/base/status.h"
#include "common/network/probe.h"
#include "common/text/json.h"
#include "proto/spec.pb.h"

namespace neuromod {

// Fails with "key: cause" if network.silence or network.freeze is not in its form, or names
// none of BrainTraits::Variables.
absl::Status CheckLesions(const v1::Spec& spec);
// Of a spec that has passed that.
std::vector<VariableLesion> LesionsOf(const v1::Spec& spec);

// An exported champion keeps the lesions that it was evolved and tested with.
Json WithLesions(Json exported, const v1::Spec& spec);
absl::StatusOr<std::vector<VariableLesion>> ExportedLesions(const Json& exported);
// For a brain whose export to C cannot keep them.
absl::Status CheckIntactForC(const v1::Spec& spec);

// "key: cause", for a lesion of a variable that is not among these.
absl::Status NoSuchVariable(const VariableLesion& lesion, const std::vector<std::string>& known);

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_SPEC_LESIONS_H_
