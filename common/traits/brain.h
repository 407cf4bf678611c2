#ifndef NEUROMOD_COMMON_TRAITS_BRAIN_H_
#define NEUROMOD_COMMON_TRAITS_BRAIN_H_

// All that the coordinator, the client and the spec need to know of a brain. Each folder of
// common/models/brains/ registers its traits, and is linked into every program.

#include <memory>
#include <set>
#include <string>
#include <vector>

#include "common/base/status.h"
#include "common/spec/interface.h"
#include "proto/network.pb.h"
#include "proto/spec.pb.h"

namespace neuromod {

// Some connections that an analysis cuts together.
struct Lesion {
  std::string label;
  std::set<std::string> from, to;  // With no `to`, all that lead away from `from`.
  std::string genes = {};          // An array of them that is set to 0.
};

// Every method takes a spec that has this brain, and networks that fit it.
class BrainTraits {
 public:
  virtual ~BrainTraits() = default;

  // The encodings that fit it, the default first.
  virtual std::vector<v1::GenomeSpec::Encoding> Encodings() const = 0;
  // Fails with "key: cause" if the spec's brain cannot be made. No other method is called then.
  virtual absl::Status Check(const v1::Spec& /*spec*/) const { return absl::OkStatus(); }
  // The text that defines it, if that is a brain file, with the network's formulas written in.
  virtual std::string Source(const v1::Spec& /*spec*/, const v1::Network& /*network*/) const {
    return "";
  }
  // Adds what the brain itself needs to what its task offers.
  virtual void Extend(const v1::Spec& /*spec*/, Interface& /*interface*/) const {}

  // Whether its keys give it one of the parameters that it declares.
  virtual bool HasParameter(const v1::Spec& /*spec*/, const std::string& /*name*/) const {
    return true;
  }

  // A batch of fewer lives leaves some of its kernel's lanes empty.
  virtual int FewestLives() const { return 32; }
  // The lifetimes of the survey that comes before a first generation; 0 if there is none.
  virtual int SurveyLifetimes(const v1::Spec& /*spec*/) const { return 0; }
  // The generations from one survey by the best networks to the next; 0 if there are none.
  virtual int SurveyEvery(const v1::Spec& /*spec*/) const { return 0; }

  // The KEY=VALUE that knocks out its modulation. Empty if modulation has no effect anyway.
  virtual std::string KnockOut(const v1::Spec& /*spec*/) const { return ""; }
  // Those that network.silence and network.freeze can name. Empty if Check says that instead.
  virtual std::vector<std::string> Variables() const { return {"activity", "modulation", "w"}; }
  // Those that an analysis silences unless it is told which.
  virtual std::vector<std::string> UsualSilences(const v1::Spec& /*spec*/) const { return {}; }
  // Whether a link from a modulatory neuron to another can have an effect.
  virtual bool ModulatesModulators() const { return true; }
  // The parts to take out in turn, of the part of a network that can affect its outputs. By
  // default each input, neuron and connection.
  virtual std::vector<Lesion> Lesions(const v1::Spec& spec, const v1::Network& working) const;

  // For Graphviz. By default every neuron and connection.
  virtual std::string Diagram(const v1::Spec& spec, const v1::Network& network,
                              const std::string& title) const;
  // C99 in which every name starts with champion_ or CHAMPION_, under a comment on how to call it.
  virtual absl::StatusOr<std::string> ExportC(const v1::Spec& spec,
                                              const v1::Network& network) const;
  // JSON for the Python package's Champion.
  virtual absl::StatusOr<std::string> ExportNumpy(const v1::Spec& spec,
                                                  const v1::Network& network) const;
};

// The spec's network.brain or, if that is unset, the one that its task needs.
v1::NetworkSpec::Brain BrainKindOf(const v1::Spec& spec);
const BrainTraits& BrainOf(const v1::Spec& spec);

// Each brain calls this once, to initialise a constant in its own folder.
bool RegisterBrain(v1::NetworkSpec::Brain kind, std::unique_ptr<const BrainTraits> traits);

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_TRAITS_BRAIN_H_
