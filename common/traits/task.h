#ifndef NEUROMOD_COMMON_TRAITS_TASK_H_
#define NEUROMOD_COMMON_TRAITS_TASK_H_

// What the coordinator, the client and the spec need to know of a task beyond its schema. A task
// that has such things registers them in its folder's traits.cc, which is linked into every
// program.

#include <memory>
#include <optional>
#include <string>

#include "common/base/status.h"
#include "common/spec/interface.h"
#include "common/text/json.h"
#include "proto/spec.pb.h"

namespace neuromod {

// A lifetime as a number of like parts, such as 100 trials.
struct LifetimeLength {
  std::string key;   // The spec's key for that number.
  std::string part;  // "trial".
  int parts = 1;
  bool summed = true;  // Whether the score is the sum over the parts, or else their mean.
  // If the spec does not fix how long a part is: the measure that counts a lifetime's actions.
  std::string actions_measure = {};

  int scored_parts() const { return summed ? parts : 1; }
  // What brings a score of such a lifetime to the length of `other`, which is of the same task.
  double ScaleTo(const LifetimeLength& other) const {
    return static_cast<double>(other.scored_parts()) / scored_parts();
  }
  // "per 100 trials", or "per episode".
  std::string Per() const;
};

// Every method takes a spec that has this task.
class TaskTraits {
 public:
  virtual ~TaskTraits() = default;

  // Checks what the schema cannot. The task's keys are within their ranges.
  virtual absl::Status Check(const v1::Spec& /*spec*/) const { return absl::OkStatus(); }
  // Adds the inputs and outputs that depend on its keys.
  virtual void Extend(const v1::Spec& /*spec*/, Interface& /*interface*/) const {}
  // The least that a lifetime can have.
  virtual int FewestActions(const v1::Spec& /*spec*/) const { return 1; }
  // The lives in a row whose outcomes depend on each other, so that they are lived together.
  virtual int Group(const v1::Spec& /*spec*/) const { return 1; }
  // Whether an action is one whole number.
  virtual bool HasOneChoice(const v1::Spec& /*spec*/) const { return false; }
  // None if its score is a rate or a share, whatever its keys.
  virtual std::optional<LifetimeLength> Length(const v1::Spec& /*spec*/) const {
    return std::nullopt;
  }

  // Sets parameters of the user's own, by name. False if it has only the keys of its table.
  virtual bool SetParameters(const Json& /*values*/, v1::Spec& /*spec*/) const { return false; }

  // The bytes of its data set, from the folder that its keys name.
  virtual absl::StatusOr<std::string> PackDataset(const v1::Spec& /*spec*/,
                                                  const std::string& /*folder*/) const {
    return absl::UnimplementedError("this task reads no data set");
  }
  // What a reader of its results must be told; empty if nothing.
  virtual std::string Caveat(const v1::Spec& /*spec*/) const { return ""; }

  // For a table of the spec that stands for several built-in tasks: which one.
  virtual std::string MemberName(const v1::Spec& /*spec*/) const { return ""; }
  // For a task that is a program of the user's: the name that workers offer it by.
  virtual std::string ProgramName(const v1::Spec& /*spec*/) const { return ""; }
  // The task whose fingerprint vouches for such a program, whose scores no build can know.
  virtual std::string VouchedBy() const { return ""; }
};

// `key` is the task's key in a spec. One that registered nothing has the defaults.
const TaskTraits& TaskTraitsOf(const std::string& key);
const TaskTraits& TaskTraitsOf(const v1::Spec& spec);

bool RegisterTaskTraits(const std::string& key, std::unique_ptr<const TaskTraits> traits);

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_TRAITS_TASK_H_
