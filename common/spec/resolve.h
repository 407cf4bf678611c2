#ifndef NEUROMOD_COMMON_SPEC_RESOLVE_H_
#define NEUROMOD_COMMON_SPEC_RESOLVE_H_

#include <string>

#include "common/base/status.h"
#include "common/spec/interface.h"
#include "proto/spec.pb.h"

namespace neuromod {

// Lifetimes in one generation, play-off or test.
inline constexpr int64_t kMaxLivesAtOnce = 10'000'000;

// Checks a spec, writes out every default, and drops the sections that it does not select. What a
// run means then no longer depends on a later release's defaults. Fails with "key: cause".
absl::Status Resolve(v1::Spec& spec);

// The same for one section, whose keys start with `prefix`.
absl::Status ResolveSection(google::protobuf::Message& message, const std::string& prefix);

// Fails if a parameter cannot take `value`.
absl::Status CheckParameter(const Parameter& parameter, double value);

// The key of a spec's task that names a data set.
struct DatasetKey {
  std::string key;    // Such as task.faces.images; empty if the task has none.
  std::string value;  // Empty, a folder, or "sha256:HASH".

  bool is_hash() const;
};
DatasetKey DatasetOf(const v1::Spec& spec);
void SetDataset(v1::Spec& spec, const std::string& value);
// The name of a data set with these bytes: "sha256:HASH".
std::string DatasetHash(absl::string_view bytes);
inline constexpr size_t kMaxDatasetBytes = size_t{256} << 20;

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_SPEC_RESOLVE_H_
