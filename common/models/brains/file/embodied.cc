#include <algorithm>
#include <numeric>

#include "common/models/brains/file/exports.h"
#include "common/spec/lesions.h"
#include "common/text/any_value.h"

namespace neuromod::brain_file {
namespace {

Embodiment Embody(const v1::Spec& spec, const Edition& edition) {
  const std::shared_ptr<const Compiled> compiled = CompiledFor(RecipeOf(spec), edition);
  return {{compiled->program.observations, compiled->program.actions,
           spec.task().external().discrete(), compiled},
          [](const Network& network) {
            return engine::Individual{network.genes, TablesOf(network.scaling)};
          }};
}

absl::StatusOr<LoadedChampion> Load(const Json& exported, const Edition& edition) {
  const Json& file = exported.at("file");
  Recipe recipe = {file.at("name"),         file.at("source"),  {},
                   file.at("observations"), file.at("actions"), file.at("choice_size")};
  for (const auto& [name, value] : file.at("settings").items())
    recipe.settings[name] = ValueOf(value);
  recipe.keeps_locals = edition.keeps_locals;
  ASSIGN_OR_RETURN(recipe.lesions, ExportedLesions(exported));
  return LoadChampion(recipe, exported.value("task", Json::object()).value("discrete", false),
                      file.at("genes"), file);
}

bool Fits(const ScalingTables& scaling, size_t inputs) {
  return (scaling.offset.empty() || scaling.offset.size() == inputs) &&
         scaling.scale.size() == scaling.offset.size() &&
         scaling.first.size() == scaling.offset.size() + 1 &&
         std::ranges::is_sorted(scaling.first) &&
         scaling.ramp.size() == size_t{3} * scaling.first.back();
}

bool HasSoundSizes(const Recipe& recipe, bool discrete) {
  constexpr int kMost = 4096;
  return recipe.observations >= 0 && recipe.observations <= kMost && recipe.actions >= 1 &&
         recipe.actions <= kMost &&
         std::ranges::all_of(recipe.choices, [](int outputs) { return outputs >= 1; }) &&
         std::accumulate(recipe.choices.begin(), recipe.choices.end(), int64_t{0}) <=
             recipe.actions &&
         (!discrete || recipe.choices == std::vector{recipe.actions});
}

const bool kEmbodimentRegistered = RegisterEmbodiment(v1::NetworkSpec::FILE, {Embody, {4}, Load});

}  // namespace

std::shared_ptr<const Compiled> CompiledFor(Recipe recipe, const Edition& edition) {
  const Recipe plain = recipe;
  recipe.formulas = edition.formulas;
  recipe.keeps_locals = edition.keeps_locals;
  if (const auto compiled = CompileOnce(recipe); compiled.ok()) return *compiled;
  recipe.keeps_locals = false;
  if (const auto compiled = CompileOnce(recipe); compiled.ok()) return *compiled;
  return *CompileOnce(plain);
}

Json InJson(const ScalingTables& scaling) {
  return {{"offset", scaling.offset},
          {"scale", scaling.scale},
          {"first_ramp", scaling.first},
          {"ramp", scaling.ramp}};
}

absl::StatusOr<LoadedChampion> LoadChampion(const Recipe& recipe, bool discrete,
                                            const NamedGenes& genes, const Json& keys) {
  ScalingTables scaling = {keys.at("offset"), keys.value("ramp", Json::array()), keys.at("scale")};
  scaling.first = keys.value("first_ramp", std::vector<uint32_t>(scaling.offset.size() + 1));
  if (!HasSoundSizes(recipe, discrete) || !Fits(scaling, 1 + recipe.observations))
    return BadInput("one of its sizes is impossible");
  ASSIGN_OR_RETURN(const auto compiled, Compile(recipe));
  const Program& program = compiled->program;
  ASSIGN_OR_RETURN(const std::vector<float> all, GenesInOrder(program, genes));
  Json about = InJson(scaling);
  about.update({{"observations", program.observations},
                {"choice_size", program.choices},
                {"settings", program.settings},
                {"genes", all},
                {"gene_shapes", Json::object()}});
  for (const GeneArray& array : program.genes.arrays)
    about["gene_shapes"][array.name] = array.shape;
  for (int j = 0; j < program.observations; ++j) about["inputs"].push_back(absl::StrCat("obs", j));
  for (const char* input : {"reward", "done"}) about["inputs"].push_back(input);
  for (int i = 0; i < program.actions; ++i) about["outputs"].push_back(absl::StrCat("act", i));
  about["neurons"] = Json(about["outputs"]);
  return LoadedChampion{
      {program.observations, program.actions, discrete, compiled}, {all, scaling}, about};
}

}  // namespace neuromod::brain_file
