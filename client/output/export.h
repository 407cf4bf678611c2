#ifndef NEUROMOD_CLIENT_OUTPUT_EXPORT_H_
#define NEUROMOD_CLIENT_OUTPUT_EXPORT_H_

// A network with all that its spec says of the brain, to run where neuromod is not. Each fails
// on a brain that it does not cover.

#include <string>

#include "common/base/status.h"
#include "proto/network.pb.h"
#include "proto/spec.pb.h"

namespace neuromod {

// For the modulated and forager brains: a C header whose names all start with `prefix`. `title`
// goes in its first comment.
absl::StatusOr<std::string> ExportC(const v1::Spec& spec, const v1::Network& named,
                                    const std::string& prefix, const std::string& title);

// For the modulated brain: JSON for the Python package's Champion.
absl::StatusOr<std::string> ExportNumpy(const v1::Spec& spec, const v1::Network& named);

}  // namespace neuromod

#endif  // NEUROMOD_CLIENT_OUTPUT_EXPORT_H_
