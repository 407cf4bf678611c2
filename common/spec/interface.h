#ifndef NEUROMOD_COMMON_SPEC_INTERFACE_H_
#define NEUROMOD_COMMON_SPEC_INTERFACE_H_

// What a task and its brain offer to an encoding: the inputs, outputs and parameters that the
// schema declares for them.

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "absl/strings/string_view.h"
#include "common/base/status.h"
#include "common/network/genes.h"
#include "proto/spec.pb.h"

namespace neuromod {

struct Network;

// A named number that evolution may set, with the spec's range.
struct Parameter {
  std::string name;
  std::string help;
  double value = 0;  // Where none is evolved.
  double min = 0, max = 0;
  bool log = false, whole = false, pinned = false;
  double least = 0, greatest = 0;  // What a spec or a network file may ask for.
  double default_value = 0;

  // The value of a gene in [0, 1]: min + (max - min) g, or min (max / min)^g on the log scale,
  // rounded if it is whole. A pinned parameter ignores its gene.
  double FromGene(double gene) const;
  // The gene in [0, 1] whose value is nearest to `target`.
  double ToGene(double target) const;
  // Fails with "key: cause" if it evolves, and `target` is outside its range.
  absl::Status CheckReach(double target) const;
};

struct Interface {
  std::vector<std::string> inputs;
  std::vector<std::string> outputs;
  std::vector<Parameter> parameters;  // The brain's, then the task's.
  int max_neurons = 128;
  std::vector<int> scaled;  // The inputs that a network has an offset and a unit for.
  bool own_rates = false;   // Whether each connection has a learning rate, in place of one rule.
  std::shared_ptr<const Genes> genes;  // Of a brain file.
  // If set, fails with "key: cause" on a network that the brain cannot run.
  std::function<absl::Status(const Network&)> check;

  // Whether the brain's wiring evolves. If not, a network is its parameters and genes.
  bool wired() const { return !outputs.empty() && genes == nullptr; }
  // The place of a parameter in `parameters` and in Network::parameters, or -1.
  int IndexOf(absl::string_view name) const;
};

// These take a spec that has a task.
Interface InterfaceOf(const v1::Spec& spec);
const google::protobuf::FieldDescriptor& TaskField(const v1::Spec& spec);
std::string TaskName(const v1::Spec& spec);  // KEY, KEY.MEMBER, or for a user's program KEY:NAME.
const v1::TaskDeclaration& DeclarationOf(const v1::Spec& spec);

// The NAME in a task's name of the form KEY:NAME; empty for a built-in task.
std::string ProgramOf(const std::string& task);
// The task whose fingerprint vouches for `task`: itself, unless it is a user's program.
std::string FingerprintedAs(const std::string& task);
// Whether a program, or one of its parameters or measures, may have this name.
bool IsPlainName(absl::string_view name);

// Whether a fingerprint's name is a task's. The others are of parts that every worker must have.
bool IsTask(const std::string& fingerprinted);

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_SPEC_INTERFACE_H_
