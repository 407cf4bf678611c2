#include "common/models/brains/file/exports.h"
#include "common/models/brains/layered/groups.h"
#include "common/models/brains/layered/wiring.h"
#include "common/network/named.h"
#include "common/spec/effect.h"
#include "common/spec/lesions.h"
#include "common/text/json.h"
#include "common/traits/brain.h"

namespace neuromod::layered {
namespace {

class Traits : public BrainTraits {
 public:
  std::vector<std::string> Variables() const override { return {}; }

  std::vector<v1::GenomeSpec::Encoding> Encodings() const override {
    return {v1::GenomeSpec::LAYERED};
  }

  std::string Source(const v1::Spec& spec, const v1::Network& /*network*/) const override {
    return Shape(spec).Recipe().source;
  }

  void Extend(const v1::Spec& spec, Interface& interface) const override {
    const Shape shape(spec);
    for (const std::string& output : interface.outputs)
      interface.inputs.push_back("last_" + output);
    interface.scaled = {kRewardSource};
    for (int j = 0; j < shape.observations; ++j)
      interface.scaled.push_back(kFirstObservationSource + j);
    interface.max_neurons = shape.actions + shape.hidden + 1;
    interface.own_rates = true;
    interface.check = [shape](const Network& network) { return shape.Check(network); };
  }

  bool HasParameter(const v1::Spec& spec, const std::string& name) const override {
    Shape shape;
    shape.forgets = spec.network().layered().forgets();
    shape.critic = spec.network().layered().critic();
    shape.adapts = spec.network().layered().adapts();
    return std::ranges::count(shape.Parameters(), name) > 0;
  }

  int SurveyLifetimes(const v1::Spec& spec) const override {
    return spec.network().layered().survey_lifetimes();
  }

  int SurveyEvery(const v1::Spec& spec) const override {
    return SurveyLifetimes(spec) > 0 ? spec.network().layered().survey_every() : 0;
  }

  std::string KnockOut(const v1::Spec& spec) const override {
    return Shape(spec).modulated ? "network.layered.knock_out=true" : "";
  }

  std::vector<Lesion> Lesions(const v1::Spec& /*spec*/, const v1::Network& working) const override {
    return GroupLesions(working);
  }

  std::string Diagram(const v1::Spec& spec, const v1::Network& network,
                      const std::string& title) const override {
    v1::Network shown = network;
    if (!Shape(spec).explores) shown.clear_parameters();  // They have no effect.
    return GroupDiagram(shown, title);
  }

  absl::StatusOr<std::string> ExportC(const v1::Spec& spec,
                                      const v1::Network& named) const override {
    ASSIGN_OR_RETURN(const Network network, PlaceNetwork(named, InterfaceOf(spec)));
    const Embodiment embodied = EmbodimentOf(spec);
    return brain_file::InC(*embodied.brain.file, embodied.individual(network));
  }

  absl::StatusOr<std::string> ExportNumpy(const v1::Spec& spec,
                                          const v1::Network& named) const override {
    ASSIGN_OR_RETURN(const Network network, PlaceNetwork(named, InterfaceOf(spec)));
    const Shape shape(spec);
    Json brain = {{"hidden", shape.hidden},           {"explores", shape.explores},
                  {"learns", shape.learns},           {"modulated", shape.modulated},
                  {"bare_reward", shape.bare_reward}, {"choice_size", shape.Recipe().choices}};
    brain.update(brain_file::InJson(TablesOf(network.scaling)));
    const brain_file::NamedGenes genes = WiringOf(shape, network);
    for (const char* name : shape.Parameters()) brain[name] = genes.at(name)[0];
    for (const char* name : kTables) brain[name] = genes.at(name);
    const Json champion = {
        {"neuromod_champion", 3}, {"layered", brain}, {"task", ToJson(spec.task().external())}};
    return Dump(WithLesions(champion, spec)) + "\n";
  }
};

const bool kRegistered = RegisterBrain(v1::NetworkSpec::LAYERED, std::make_unique<Traits>());

const bool kIdleRulesRegistered = RegisterIdleRules({
    {"parameters.",
     "keep* expectation* exploration* baseline_* fade* critic_* discount* adaptation*",
     "network.condition", "fixed"},
    {"network.", "layered.knock_out layered.modulator", "network.condition", "fixed plastic"},
    {"network.", "layered.survey_every", "network.layered.survey_lifetimes", "0"},
    {"network.", "layered.rates", "network.condition", "fixed"},
});

}  // namespace
}  // namespace neuromod::layered
