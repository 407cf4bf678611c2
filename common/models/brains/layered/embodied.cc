#include "common/models/brains/file/exports.h"
#include "common/models/brains/layered/wiring.h"
#include "common/spec/lesions.h"

namespace neuromod::layered {
namespace {

Embodiment Embody(const v1::Spec& spec, const Edition& edition) {
  const Shape shape(spec);
  const std::shared_ptr<const brain_file::Compiled> compiled =
      brain_file::CompiledFor(shape.Recipe(), edition);
  return {{shape.observations, shape.actions, shape.discrete, compiled},
          [=](const Network& network) {
            return engine::Individual{
                *brain_file::GenesInOrder(compiled->program, WiringOf(shape, network)),
                TablesOf(network.scaling)};
          }};
}

// Format 2 has no ramps, and at most one choice.
absl::StatusOr<LoadedChampion> Load(const Json& exported, const Edition& edition) {
  const Json &keys = exported.at("layered"), &task = exported.at("task");
  Shape shape;
  shape.bare_reward = keys.value("bare_reward", false);
  shape.forgets = keys.contains("fade");
  shape.critic = keys.contains("critic_weight");
  shape.adapts = keys.contains("adaptation");
  brain_file::NamedGenes genes;
  for (const char* name : shape.Parameters()) genes[name] = {keys.at(name).get<float>()};
  for (const char* name : kTables) keys.at(name).get_to(genes[name]);
  task.at("observations").get_to(shape.observations);
  task.at("actions").get_to(shape.actions);
  task.at("discrete").get_to(shape.discrete);
  keys.at("hidden").get_to(shape.hidden);
  keys.at("explores").get_to(shape.explores);
  keys.at("learns").get_to(shape.learns);
  keys.at("modulated").get_to(shape.modulated);
  for (const int outputs :
       keys.value("choice_size", std::vector<int>(shape.discrete ? 1 : 0, shape.actions)))
    shape.choices.push_back({{outputs}, outputs});
  shape.recurrent = std::ssize(genes.at("hidden_weight")) ==
                    shape.hidden * std::ssize(genes.at("modulator_weight"));
  ASSIGN_OR_RETURN(shape.lesions, ExportedLesions(exported));
  brain_file::Recipe recipe = shape.Recipe();
  recipe.keeps_locals = edition.keeps_locals;
  ASSIGN_OR_RETURN(LoadedChampion champion,
                   brain_file::LoadChampion(recipe, shape.discrete, genes, keys));
  Json& about = champion.about;
  Json inputs = {"bias", "reward", "done"};
  for (int j = 0; j < shape.observations; ++j) inputs.push_back(about["inputs"][j]);
  for (const std::string output : about["outputs"]) inputs.push_back("last_" + output);
  for (int i = 1; i <= shape.hidden; ++i) about["neurons"].push_back(absl::StrCat("n", i));
  about.update({{"inputs", inputs}, {"weights", "w"}});
  return champion;
}

const bool kEmbodimentRegistered =
    RegisterEmbodiment(v1::NetworkSpec::LAYERED, {Embody, {2, 3}, Load});

}  // namespace
}  // namespace neuromod::layered
