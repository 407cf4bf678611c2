#include "common/models/brains/embodiment.h"
#include "common/models/brains/modulated/settings.h"
#include "common/network/named.h"
#include "common/spec/lesions.h"
#include "common/text/bind.h"

namespace neuromod::modulated {
namespace {

Embodiment Embody(const v1::Spec& spec, const Edition& /*edition*/) {
  const v1::ExternalTask& task = spec.task().external();
  return {
      {task.observations(),
       task.actions(),
       task.discrete(),
       nullptr,
       {SettingsOf(spec.network()), task.network_steps(), static_cast<float>(task.reward_scale())},
       LesionsOf(spec)},
      [](const Network& network) {
        return engine::Individual{.neurons = static_cast<const Neurons&>(network)};
      }};
}

absl::StatusOr<LoadedChampion> Load(const Json& exported, const Edition& /*edition*/) {
  v1::Network named;
  RETURN_IF_ERROR(BindJson(Dump(exported.at("network")), "network", named));
  named.clear_parameters();  // They are its task's.
  Interface interface;
  interface.inputs.assign(named.inputs().begin(), named.inputs().end());
  interface.outputs.assign(named.outputs().begin(), named.outputs().end());
  ASSIGN_OR_RETURN(const Network network, PlaceNetwork(named, interface));
  const Json &keys = exported.at("brain"), task = exported.value("task", Json::object());
  const Settings settings = {keys.at("learns"),
                             keys.at("silent_modulators"),
                             keys.value("latest_presynaptic", false),
                             keys.at("default_modulation"),
                             keys.at("input_noise"),
                             keys.at("neuron_noise"),
                             keys.at("weight_limit")};
  ASSIGN_OR_RETURN(const std::vector<VariableLesion> lesions, ExportedLesions(exported));
  // Before the observations come the bias, the reward and done.
  const engine::Brain brain = {
      network.inputs - 3,
      network.outputs,
      task.value("discrete", false),
      nullptr,
      {settings, task.value("network_steps", 1), task.value("reward_scale", 1.0F)},
      lesions};
  if (brain.actions < 1 || brain.observations != task.value("observations", brain.observations) ||
      (!task.empty() && brain.observations < 0))
    return BadInput("its inputs and outputs are not those of its task");
  Json about = {{"inputs", interface.inputs}, {"outputs", interface.outputs}, {"weights", "w"}};
  for (const v1::Network::Neuron& neuron : named.neurons())
    about["neurons"].push_back(neuron.name());
  return LoadedChampion{brain, {.neurons = static_cast<const Neurons&>(network)}, about};
}

const bool kEmbodimentRegistered =
    RegisterEmbodiment(v1::NetworkSpec::MODULATED, {Embody, {1}, Load});

}  // namespace
}  // namespace neuromod::modulated
