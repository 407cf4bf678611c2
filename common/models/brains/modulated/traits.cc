#include "common/models/brains/c/writer.h"
#include "common/models/brains/modulated/settings.h"
#include "common/network/named.h"
#include "common/spec/effect.h"
#include "common/spec/lesions.h"
#include "common/text/json.h"
#include "common/traits/brain.h"

namespace neuromod::modulated {
namespace {

class Traits : public BrainTraits {
 public:
  std::vector<v1::GenomeSpec::Encoding> Encodings() const override {
    return {v1::GenomeSpec::MATRIX, v1::GenomeSpec::AGE};
  }

  std::string KnockOut(const v1::Spec& spec) const override {
    return SettingsOf(spec.network()).silent_modulators ? "" : "network.modulated.knock_out=true";
  }

  absl::StatusOr<std::string> ExportC(const v1::Spec& spec,
                                      const v1::Network& named) const override {
    RETURN_IF_ERROR(CheckIntactForC(spec));
    const Interface interface = InterfaceOf(spec);
    ASSIGN_OR_RETURN(const Network network, PlaceNetwork(named, interface));
    const Settings settings = SettingsOf(spec.network());
    const Rule rule = WithRateInTerms(network.rule);
    CWriter c =
        SparseNetworkInC(network, interface, settings.AtBirth(INFINITY), "each from about -1 to 1");
    std::vector<uint32_t> keys(network.weights.cols());
    for (int j = 0; j < std::ssize(keys); ++j) keys[j] = NoiseKey(j);
    c.Reals("gating_weight", GatingWeights(network));
    c.Wholes("uint32_t", "noise_key", keys);
    c.Whole("K_LEARNS", settings.learns);
    c.Whole("K_SILENT_MODULATORS", settings.silent_modulators);
    c.Whole("K_LATEST_PRESYNAPTIC", settings.latest_presynaptic);
    c.Whole("K_MULTIPLIER", kDrawMultiplier);
    for (const auto& [name, value] : {std::pair{"K_P0", squash::kP0},
                                      {"K_P1", squash::kP1},
                                      {"K_P2", squash::kP2},
                                      {"K_Q0", squash::kQ0},
                                      {"K_Q1", squash::kQ1},
                                      {"K_SQUASH_LIMIT", squash::kLimit},
                                      {"K_A", rule.a},
                                      {"K_B", rule.b},
                                      {"K_C", rule.c},
                                      {"K_D", rule.d},
                                      {"K_INPUT_NOISE", settings.input_noise},
                                      {"K_NEURON_NOISE", settings.neuron_noise},
                                      {"K_DEFAULT_MODULATION", settings.default_modulation},
                                      {"K_WEIGHT_LIMIT", settings.weight_limit}}) {
      c.Real(name, value);
    }
    c.File("modulated.c");
    if (!spec.task().has_external()) return c.text();

    const v1::ExternalTask& task = spec.task().external();
    c.Text("\n");
    c.Whole("OBSERVATIONS", task.observations());
    c.Whole("K_NETWORK_STEPS", task.network_steps());
    c.Real("K_REWARD_SCALE", static_cast<float>(task.reward_scale()));
    c.File("modulated_act.c");
    return c.text();
  }

  absl::StatusOr<std::string> ExportNumpy(const v1::Spec& spec,
                                          const v1::Network& named) const override {
    ASSIGN_OR_RETURN(const Network network, PlaceNetwork(named, InterfaceOf(spec)));
    const Settings settings = SettingsOf(spec.network());
    Json json = {{"neuromod_champion", 1},
                 {"brain",
                  {{"learns", settings.learns},
                   {"silent_modulators", settings.silent_modulators},
                   {"latest_presynaptic", settings.latest_presynaptic},
                   {"default_modulation", settings.default_modulation},
                   {"input_noise", settings.input_noise},
                   {"neuron_noise", settings.neuron_noise},
                   {"weight_limit", settings.weight_limit}}},
                 {"network", ToJson(NameNetwork(network, InterfaceOf(spec)))}};
    if (spec.task().has_external()) json["task"] = ToJson(spec.task().external());
    return Dump(WithLesions(json, spec), 1) + "\n";
  }
};

const bool kRegistered = RegisterBrain(v1::NetworkSpec::MODULATED, std::make_unique<Traits>());

const bool kIdleRulesRegistered = RegisterIdleRules({
    {"network.", "modulated.knock_out modulated.default_modulation", "network.condition",
     "fixed plastic"},
    {"network.", "modulated.weight_limit modulated.presynaptic", "network.condition", "fixed"},
});

}  // namespace
}  // namespace neuromod::modulated
