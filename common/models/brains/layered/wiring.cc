#include "common/models/brains/layered/wiring.h"

#include <algorithm>

#include "common/spec/brain_files.h"
#include "common/spec/lesions.h"

namespace neuromod::layered {

Shape::Shape(const v1::Spec& spec)
    : observations(spec.task().external().observations()),
      actions(spec.task().external().actions()),
      hidden(spec.network().layered().hidden()),
      choices(*external::ChoicesOf(spec.task().external())),
      discrete(spec.task().external().discrete()),
      recurrent(spec.network().layered().recurrent()),
      explores(spec.network().condition() != v1::NetworkSpec::FIXED),
      learns(explores),
      modulated(spec.network().condition() == v1::NetworkSpec::MODULATORY),
      bare_reward(modulated && spec.network().layered().modulator() == v1::LayeredBrain::REWARD),
      forgets(spec.network().layered().forgets()),
      critic(spec.network().layered().critic()),
      adapts(spec.network().layered().adapts()),
      lesions(LesionsOf(spec)) {
  const v1::LayeredBrain& keys = spec.network().layered();
  if (modulated && (keys.knock_out() || keys.modulator() == v1::LayeredBrain::NONE))
    learns = modulated = bare_reward = false;
  for (const external::Choice& choice : choices) chosen += choice.outputs;
}

SourceClass Shape::ClassOf(int source) const {
  if (source == kBiasSource) return SourceClass::kBias;
  if (source < kFirstObservationSource) return SourceClass::kOutcome;
  if (source < kFirstObservationSource + observations) return SourceClass::kObservation;
  return source < inputs() ? SourceClass::kLastAction : SourceClass::kHidden;
}

brain_file::Recipe Shape::Recipe() const {
  static const BuiltInBrain* const kFile = new BuiltInBrain(*FindBuiltInBrain("layered"));
  brain_file::Recipe recipe = {kFile->name, std::string(kFile->source), {}, observations, actions};
  for (const external::Choice& choice : choices) recipe.choices.push_back(choice.outputs);
  recipe.lesions = lesions;
  recipe.settings["hidden"].set_integer(hidden);
  recipe.settings["recurrent"].set_flag(recurrent);
  recipe.settings["explores"].set_flag(explores);
  recipe.settings["plastic"].set_flag(learns);
  recipe.settings["modulated"].set_flag(modulated);
  recipe.settings["bare_reward"].set_flag(bare_reward);
  recipe.settings["forgets"].set_flag(forgets);
  recipe.settings["critic"].set_flag(critic);
  recipe.settings["adapts"].set_flag(adapts);
  return recipe;
}

std::vector<const char*> Shape::Parameters() const {
  std::vector<const char*> names = {"keep",          "expectation",     "exploration",
                                    "baseline_rate", "baseline_weight", "weight_limit"};
  if (forgets) names.push_back("fade");
  if (critic)
    names.insert(names.end(), {"critic_weight", "critic_rate", "discount", "critic_keep"});
  if (adapts) names.push_back("adaptation");
  return names;
}

absl::Status Shape::Check(const Network& network) const {
  const auto modulators = std::ranges::count(network.kinds, NeuronKind::kModulatory);
  if (modulators > 1 || network.neurons() - modulators > actions + hidden) {
    return BadInput("neurons: the layered brain has its outputs, network.layered.hidden = ", hidden,
                    " more, and one modulatory neuron");
  }
  for (int to = 0; to < network.neurons(); ++to) {
    if (to >= actions && !network.rates.row(to).isZero(0)) {
      return BadInput("connections: only those into an output have a rate");
    }
    for (int from = 0; from < network.neurons(); ++from) {
      const int column = network.inputs + from;
      if (network.weights(to, column) == 0 && network.rates(to, column) == 0) continue;
      if (from < actions || (network.modulatory(from) && to >= actions)) {
        return BadInput(
            "connections: in the layered brain none leaves an output, and the modulatory neuron "
            "reaches only outputs");
      }
      if (!recurrent && to >= actions && !network.modulatory(to)) {
        return BadInput(
            "connections: one joins hidden neurons, and network.layered.recurrent is false");
      }
    }
  }
  return absl::OkStatus();
}

brain_file::NamedGenes WiringOf(const Shape& shape, const Network& network) {
  brain_file::NamedGenes genes;
  const std::vector<const char*> parameters = shape.Parameters();
  genes.reserve(parameters.size() + kTables.size());  // So that the tables stay in place.
  for (size_t i = 0; i < parameters.size(); ++i)
    genes[parameters[i]] = {static_cast<float>(network.parameters[i])};
  const auto table = [&](const char* name, int size) -> std::vector<float>& {
    return genes[name] = std::vector<float>(size);
  };
  std::vector<float>& hidden_weight = table("hidden_weight", shape.hidden * shape.seen());
  std::vector<float>& modulator_weight = table("modulator_weight", shape.sources());
  std::vector<float>& output_weight = table("output_weight", shape.actions * shape.sources());
  std::vector<float>& rate = table("rate", shape.actions * shape.sources());
  std::vector<int> hidden;
  int modulator = -1;
  for (int i = shape.actions; i < network.neurons(); ++i) {
    (network.modulatory(i) ? modulator : hidden.emplace_back()) = i;
  }
  const auto copy_row = [&](const Network::Weights& matrix, int neuron, int count, float* to) {
    const float* row = matrix.row(neuron).data();
    std::copy_n(row, network.inputs, to);
    for (int k = 0; k < std::ssize(hidden) && network.inputs + k < count; ++k) {
      to[network.inputs + k] = row[network.inputs + hidden[k]];
    }
  };
  const int sources = shape.sources();
  for (int k = 0; k < std::ssize(hidden); ++k) {
    copy_row(network.weights, hidden[k], shape.seen(), &hidden_weight[k * shape.seen()]);
  }
  if (modulator >= 0) copy_row(network.weights, modulator, sources, modulator_weight.data());
  for (int i = 0; i < shape.actions; ++i) {
    copy_row(network.weights, i, sources, &output_weight[i * sources]);
    copy_row(network.rates, i, sources, &rate[i * sources]);
    // The weight of the modulatory neuron's link to an output multiplies that output's rates.
    const float link = modulator < 0 ? 0 : network.weights(i, network.inputs + modulator);
    for (int j = 0; j < sources && shape.modulated; ++j) rate[i * sources + j] *= link;
  }
  return genes;
}

}  // namespace neuromod::layered
