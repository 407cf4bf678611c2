#include "common/spec/submission.h"

#include "common/encodings/encoding.h"
#include "common/network/named.h"
#include "common/spec/load.h"
#include "common/spec/resolve.h"

namespace neuromod {

absl::Status CheckArm(v1::Arm& arm) {
  RETURN_IF_ERROR(Resolve(*arm.mutable_spec()));
  const v1::Spec& spec = arm.spec();
  RETURN_IF_ERROR(MakeEncoding(spec).status());
  if (const DatasetKey dataset = DatasetOf(spec); !dataset.value.empty() && !dataset.is_hash()) {
    return BadInput(dataset.key, ": a coordinator opens no path; upload the data set, and name it ",
                    "as sha256:HASH");
  }
  if (arm.label().size() > 4096) return BadInput("sweep: an arm's label is over 4096 bytes");
  if (arm.task_json().size() > 200'000) return BadInput("task_json: is over 200,000 bytes");
  if (int64_t{arm.subjects_size()} * spec.test().lifetimes() > kMaxTestLives) {
    return BadInput("test.lifetimes: times ", arm.subjects_size(),
                    " networks, it is past the limit of ", kMaxTestLives, " lifetimes in a test");
  }
  const Interface interface = InterfaceOf(spec);
  for (const v1::Subject& subject : arm.subjects()) {
    if (subject.label().size() > 400) return BadInput("a network's label is over 400 bytes");
    RETURN_IF_ERROR(
        InContext(subject.label(), PlaceNetwork(subject.network(), interface).status()));
  }
  return absl::OkStatus();
}

absl::Status CheckSubmission(v1::SubmitRequest& request) {
  if (request.request_id().size() > 200) return BadInput("request_id: longer than 200 bytes");
  if (request.arms().empty()) return BadInput("arms: a study needs at least one");
  int64_t runs = 0, subjects = 0;
  for (v1::Arm& arm : *request.mutable_arms()) {
    RETURN_IF_ERROR(CheckArm(arm));
    runs += arm.spec().repeats();
    subjects += int64_t{arm.spec().repeats()} * arm.subjects_size();
    if (runs > kMaxRunsInStudy || subjects > int64_t{10} * kMaxRunsInStudy) {
      return BadInput("repeats: past the limit of ", kMaxRunsInStudy, " runs and ",
                      10 * kMaxRunsInStudy, " networks to test in a study");
    }
  }
  return absl::OkStatus();
}

}  // namespace neuromod
