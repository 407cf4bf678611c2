#include "common/spec/effect.h"
#include "common/traits/brain.h"

namespace neuromod::saturate {
namespace {

class Traits : public BrainTraits {
 public:
  std::vector<v1::GenomeSpec::Encoding> Encodings() const override {
    return {v1::GenomeSpec::VECTOR};
  }

  // The task's modulation then does not reach the weights.
  std::string KnockOut(const v1::Spec& spec) const override {
    return spec.network().saturate().modulation() ? "network.saturate.modulation=false" : "";
  }
};

const bool kRegistered = RegisterBrain(v1::NetworkSpec::SATURATE, std::make_unique<Traits>());

const bool kIdleRulesRegistered = RegisterIdleRules({
    {"parameters.", "eps_*", "network.saturate.noise_scale", "0"},
    {"network.", "condition", "network.brain", "saturate"},
});

}  // namespace
}  // namespace neuromod::saturate
