#ifndef NEUROMOD_CLIENT_OUTPUT_EXPORT_H_
#define NEUROMOD_CLIENT_OUTPUT_EXPORT_H_

#include <string>

#include "common/base/status.h"
#include "proto/network.pb.h"
#include "proto/spec.pb.h"

namespace neuromod {

// A C header that runs a network where neuromod is not. Its names all start with `prefix`, and
// `title` goes in its first comment. Fails on a brain that has no such export.
absl::StatusOr<std::string> ExportC(const v1::Spec& spec, const v1::Network& named,
                                    const std::string& prefix, const std::string& title);

}  // namespace neuromod

#endif  // NEUROMOD_CLIENT_OUTPUT_EXPORT_H_
