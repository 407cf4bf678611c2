#include "common/spec/effect.h"
#include "common/traits/brain.h"

namespace neuromod::developmental {
namespace {

class Traits : public BrainTraits {
 public:
  std::vector<std::string> Variables() const override { return {"pain", "sweet"}; }

  std::vector<v1::GenomeSpec::Encoding> Encodings() const override {
    return {v1::GenomeSpec::VECTOR};
  }

  // Its lifetimes are long, and are simulated one at a time.
  int FewestLives() const override { return 1; }
};

const bool kRegistered = RegisterBrain(v1::NetworkSpec::DEVELOPMENTAL, std::make_unique<Traits>());

const bool kIdleRulesRegistered = RegisterIdleRules({
    {"network.", "condition", "network.brain", "developmental"},
    {"network.developmental.", "pain_neurons sweet_neurons serotonin_neurons dopamine_neurons",
     "network.developmental.wiring", "context direct"},
    {"network.developmental.", "birth_length", "network.developmental.birth", "quiet"},
    {"network.developmental.", "motor_noise", "network.developmental.birth", "random"},
});

}  // namespace
}  // namespace neuromod::developmental
