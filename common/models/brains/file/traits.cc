#include <numeric>

#include "common/models/brains/file/exports.h"
#include "common/models/brains/file/formulas/written.h"
#include "common/network/named.h"
#include "common/spec/effect.h"
#include "common/spec/lesions.h"
#include "common/text/unicode.h"
#include "common/traits/brain.h"

namespace neuromod::brain_file {
namespace {

Recipe FilledIn(const v1::Spec& spec, const v1::Network& network) {
  Recipe recipe = RecipeOf(spec);
  recipe.formulas.assign(network.formulas().begin(), network.formulas().end());
  return recipe;
}

class Traits : public BrainTraits {
 public:
  std::vector<std::string> Variables() const override { return {}; }

  std::vector<v1::GenomeSpec::Encoding> Encodings() const override {
    return {v1::GenomeSpec::ARRAYS, v1::GenomeSpec::FORMULAS};
  }

  // The file is compiled later, since the sizes of a user's task may not be known yet.
  absl::Status Check(const v1::Spec& spec) const override {
    const v1::FileBrain& file = spec.network().file();
    if (!file.has_source() || !IsUtf8(file.source()) || file.name().size() > 4096)
      return BadInput(
          "network.brain: give the path of a brain file, or a name from `neuromod brains`");
    if (spec.network().condition() == v1::NetworkSpec::MODULATORY) return absl::OkStatus();
    return BadInput(
        "network.condition: a brain file says for itself what changes; for a control, give it a "
        "setting such as plastic = True, and sweep network.settings.plastic");
  }

  std::string Source(const v1::Spec& spec, const v1::Network& network) const override {
    const Recipe recipe = FilledIn(spec, network);
    return recipe.formulas.empty() ? recipe.source
                                   : WrittenOut(recipe, network).value_or(recipe.source);
  }

  std::vector<std::string> UsualSilences(const v1::Spec& spec) const override {
    std::vector<std::string> names;
    const auto compiled = CompiledOf(spec);
    for (const Variable& each :
         compiled.ok() ? (*compiled)->program.variables : std::vector<Variable>()) {
      if (each.next >= 0 && !each.hidden()) names.push_back(each.name);
    }
    return names;
  }

  void Extend(const v1::Spec& spec, Interface& interface) const override {
    const auto compiled = CompiledOf(spec);
    interface.genes = compiled.ok()
                          ? std::shared_ptr<const Genes>(*compiled, &(*compiled)->program.genes)
                          : std::make_shared<Genes>();
    if (compiled.ok() && !(*compiled)->program.formulas.empty()) {
      interface.check = [open = (*compiled)->program.formulas](const Network& network) {
        return CheckFormulas(open, network.formulas);
      };
    }
    if (!spec.task().has_external()) return;
    // The task's inputs are the bias, the reward, done, and then the observations.
    interface.scaled.resize(1 + spec.task().external().observations());
    std::iota(interface.scaled.begin(), interface.scaled.end(), 2);
    interface.scaled[0] = 1;
  }

  int SurveyLifetimes(const v1::Spec& spec) const override {
    return spec.task().has_external() ? spec.network().file().survey_lifetimes() : 0;
  }

  int SurveyEvery(const v1::Spec& spec) const override {
    return SurveyLifetimes(spec) > 0 ? spec.network().file().survey_every() : 0;
  }

  std::vector<Lesion> Lesions(const v1::Spec& /*spec*/, const v1::Network& working) const override {
    std::vector<Lesion> lesions;
    for (const v1::Network::Array& array : working.genes())
      lesions.push_back({"genes " + array.name(), {}, {}, array.name()});
    return lesions;
  }

  std::string Diagram(const v1::Spec& spec, const v1::Network& network,
                      const std::string& title) const override {
    const auto compiled = CompileOnce(FilledIn(spec, network));
    return InDot(compiled.ok() ? (*compiled)->program : Program(), network, title);
  }

  absl::StatusOr<std::string> ExportC(const v1::Spec& spec,
                                      const v1::Network& named) const override {
    ASSIGN_OR_RETURN(const auto compiled, CompileOnce(FilledIn(spec, named)));
    ASSIGN_OR_RETURN(const Network network, PlaceNetwork(named, InterfaceOf(spec)));
    return InC(*compiled, {network.genes, TablesOf(network.scaling)});
  }

  absl::StatusOr<std::string> ExportNumpy(const v1::Spec& spec,
                                          const v1::Network& named) const override {
    ASSIGN_OR_RETURN(const auto compiled, CompileOnce(FilledIn(spec, named)));
    ASSIGN_OR_RETURN(const Network network, PlaceNetwork(named, InterfaceOf(spec)));
    const Recipe recipe = RecipeOf(spec);
    Json file = {{"name", recipe.name},        {"source", Source(spec, named)},
                 {"settings", Json::object()}, {"observations", recipe.observations},
                 {"actions", recipe.actions},  {"choice_size", recipe.choices},
                 {"genes", Json::object()}};
    for (const auto& [name, value] : recipe.settings) {
      if (!value.shadowed() || compiled->program.settings.contains(name))
        file["settings"][name] = ToJson(value).front();
    }
    for (const GeneArray& array : compiled->program.genes.arrays) {
      const auto first = network.genes.begin() + array.first;
      file["genes"][array.name] = std::vector(first, first + array.size);
    }
    file.update(InJson(TablesOf(network.scaling)));
    Json champion = {{"neuromod_champion", 4}, {"file", file}};
    if (spec.task().has_external()) champion["task"] = ToJson(spec.task().external());
    return Dump(WithLesions(champion, spec)) + "\n";
  }
};

const bool kRegistered = RegisterBrain(v1::NetworkSpec::FILE, std::make_unique<Traits>());

const bool kIdleRulesRegistered = RegisterIdleRules({
    {"network.", "file.survey_every", "network.file.survey_lifetimes", "0"},
});

}  // namespace
}  // namespace neuromod::brain_file
