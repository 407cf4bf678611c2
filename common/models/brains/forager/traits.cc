#include "common/models/brains/c/writer.h"
#include "common/models/brains/forager/forager.h"
#include "common/network/named.h"
#include "common/spec/effect.h"
#include "common/spec/lesions.h"
#include "common/traits/brain.h"

namespace neuromod::forager {
namespace {

class Traits : public BrainTraits {
 public:
  std::vector<v1::GenomeSpec::Encoding> Encodings() const override {
    return {v1::GenomeSpec::MATRIX, v1::GenomeSpec::AGE};
  }

  std::string KnockOut(const v1::Spec& spec) const override {
    return Settings(spec.network()).modulated ? "network.forager.knock_out=true" : "";
  }

  // Its modulatory neurons do not learn, so one that reaches another does nothing to it.
  bool ModulatesModulators() const override { return false; }

  absl::StatusOr<std::string> ExportC(const v1::Spec& spec,
                                      const v1::Network& named) const override {
    RETURN_IF_ERROR(CheckIntactForC(spec));
    const Interface interface = InterfaceOf(spec);
    ASSIGN_OR_RETURN(const Network network, PlaceNetwork(named, interface));
    const Settings settings(spec.network());
    const Rule& rule = network.rule;
    CWriter c = SparseNetworkInC(network, interface, settings.weight_limit,
                                 "as activations (the gain times the weighted sum)");
    c.Whole("K_MODULATED", settings.modulated);
    c.Whole("K_PRINTED_TIMING", settings.printed_timing);
    for (const auto& [name, value] :
         {std::pair{"K_C1", fast_exp::kC1},
          {"K_C2", fast_exp::kC2},
          {"K_C3", fast_exp::kC3},
          {"K_C4", fast_exp::kC4},
          {"K_LOG2E", std::numbers::log2e_v<float>},
          {"K_EXP_LIMIT", fast_exp::kLimit},
          {"K_ROUND", fast_exp::kRound},
          {"K_A", rule.a},
          {"K_B", rule.b},
          {"K_C", rule.c},
          {"K_D", rule.d},
          {"K_ETA", rule.eta},
          {"K_GAIN", settings.gain},
          {"K_OUTPUT_GAIN", settings.output_gain},
          {"K_THRESHOLD", settings.threshold},
          {"K_DEFAULT_MODULATION", settings.always_plastic ? 1.0F : 0.0F},
          {"K_WEIGHT_LIMIT", settings.weight_limit}}) {
      c.Real(name, value);
    }
    c.File("forager.c");
    return c.text();
  }
};

const bool kRegistered = RegisterBrain(v1::NetworkSpec::FORAGER, std::make_unique<Traits>());

const bool kIdleRulesRegistered = RegisterIdleRules({
    {"network.", "forager.knock_out forager.modulatory_threshold", "network.condition",
     "fixed plastic"},
    {"network.", "forager.printed_timing", "network.condition", "fixed"},
});

}  // namespace
}  // namespace neuromod::forager
