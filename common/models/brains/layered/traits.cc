#include "absl/strings/str_format.h"
#include "common/models/brains/c/writer.h"
#include "common/models/brains/layered/groups.h"
#include "common/models/brains/layered/wiring.h"
#include "common/network/named.h"
#include "common/spec/effect.h"
#include "common/text/json.h"
#include "common/traits/brain.h"

namespace neuromod::layered {
namespace {

constexpr char kUsageInC[] = R"( *   champion_t brain;
 *   champion_reset(&brain, 1);
 *   for (;;) choice = champion_act(&brain, observation, reward, done, action);
)";

class Traits : public BrainTraits {
 public:
  std::vector<v1::GenomeSpec::Encoding> Encodings() const override {
    return {v1::GenomeSpec::LAYERED};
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
    const Wiring wiring(Shape(spec), network);
    const Shape& shape = wiring.shape;
    CWriter c(kUsageInC);
    c.Whole("OBSERVATIONS", shape.observations);
    c.Whole("OUTPUTS", shape.actions);
    c.Whole("HIDDEN", shape.hidden);
    std::string net = absl::StrFormat(
        "\nstatic const champion_net_t champion_net = {\n  %d, %d, %d, %d, %d, %d, %d, %d,\n ",
        shape.observations, shape.actions, shape.hidden, shape.choices.size(), shape.recurrent,
        shape.explores, shape.learns, shape.modulated);
    for (const float parameter : wiring.parameters)
      absl::StrAppend(&net, " ", CLiteral(parameter), ",");
    c.Scaling(*wiring.senses);
    c.Wholes("uint32_t", "choice_size", wiring.choice_size);
    net +=
        "\n  {champion_offset, champion_scale, champion_first_ramp, champion_ramp},"
        "\n  champion_choice_size,";
    for (const auto& [name, values] : Tables(wiring)) {
      c.Reals(name, *values);
      absl::StrAppend(&net, "\n  champion_", name, ",");
    }
    c.File("layered.c");
    c.Text(net + "\n};\n");
    c.File("layered_act.c");
    c.File("act_single.c");
    return c.text();
  }

  absl::StatusOr<std::string> ExportNumpy(const v1::Spec& spec,
                                          const v1::Network& named) const override {
    const Interface interface = InterfaceOf(spec);
    ASSIGN_OR_RETURN(const Network network, PlaceNetwork(named, interface));
    const Wiring wiring(Shape(spec), network);
    const Shape& shape = wiring.shape;
    Json brain = {{"hidden", shape.hidden},
                  {"explores", shape.explores},
                  {"learns", shape.learns},
                  {"modulated", shape.modulated},
                  {"offset", wiring.senses->offset},
                  {"scale", wiring.senses->scale},
                  {"first_ramp", wiring.senses->first},
                  {"ramp", wiring.senses->ramp},
                  {"choice_size", wiring.choice_size}};
    for (size_t i = 0; i < wiring.parameters.size(); ++i)
      brain[interface.parameters[i].name] = wiring.parameters[i];
    for (const auto& [name, values] : Tables(wiring)) brain[name] = *values;
    return Dump({{"neuromod_champion", 3},
                 {"layered", brain},
                 {"task", ToJson(spec.task().external())}}) +
           "\n";
  }

 private:
  // In the order of champion_net_t.
  static std::vector<std::pair<const char*, const std::vector<float>*>> Tables(
      const Wiring& wiring) {
    return {{"hidden_weight", &wiring.hidden_weight},
            {"modulator_weight", &wiring.modulator_weight},
            {"output_weight", &wiring.output_weight},
            {"rate", &wiring.rate}};
  }
};

const bool kRegistered = RegisterBrain(v1::NetworkSpec::LAYERED, std::make_unique<Traits>());

const bool kIdleRulesRegistered = RegisterIdleRules({
    {"parameters.", "keep* expectation* exploration* baseline_*", "network.condition", "fixed"},
    {"network.", "layered.knock_out", "network.condition", "fixed plastic"},
    {"network.", "layered.survey_every", "network.layered.survey_lifetimes", "0"},
    {"network.", "layered.rates", "network.condition", "fixed"},
});

}  // namespace
}  // namespace neuromod::layered
