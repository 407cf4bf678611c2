#include "common/models/brains/file/compiled.h"

#include <algorithm>
#include <list>

#include "absl/synchronization/mutex.h"
#include "common/models/tasks/external/choices.h"
#include "common/spec/interface.h"
#include "common/spec/lesions.h"
#include "common/text/json.h"
#include "common/text/unicode.h"

namespace neuromod::brain_file {
namespace {

std::string KeyOf(const Recipe& recipe) {
  Json key = {recipe.name,    recipe.observations, recipe.actions,
              recipe.choices, recipe.formulas,     recipe.keeps_locals};
  for (const VariableLesion& lesion : recipe.lesions) key.push_back(VariableLesion::Fields(lesion));
  for (const auto& [name, value] : recipe.settings) key.push_back({name, ToJson(value)});
  return Dump(key);
}

}  // namespace

Recipe RecipeOf(const v1::Spec& spec) {
  const v1::NetworkSpec& network = spec.network();
  Recipe recipe = {network.file().name(),
                   network.file().source(),
                   {network.settings().begin(), network.settings().end()},
                   DeclarationOf(spec).inputs_size(),
                   DeclarationOf(spec).outputs_size()};
  recipe.lesions = LesionsOf(spec);
  if (!spec.task().has_external()) return recipe;
  const v1::ExternalTask& task = spec.task().external();
  recipe.observations = task.observations();
  recipe.actions = task.actions();
  for (const auto choices = external::ChoicesOf(task); const external::Choice& choice : *choices)
    recipe.choices.push_back(choice.outputs);
  return recipe;
}

absl::StatusOr<std::shared_ptr<const Compiled>> Compile(const Recipe& recipe) {
  ASSIGN_OR_RETURN(Program program, Lower(recipe));
  auto compiled = std::make_shared<const Compiled>(std::move(program));
  if (compiled->plan.memory > kMaxMemory) {
    return BadInput("network.brain: ", Printable(recipe.name), ": a lifetime would hold ",
                    compiled->plan.memory, " numbers, past the limit of ", kMaxMemory);
  }
  return compiled;
}

absl::StatusOr<std::shared_ptr<const Compiled>> CompileOnce(const Recipe& recipe) {
  constexpr size_t kRemembered = 16;
  struct Entry {
    std::string key, source;
    std::shared_ptr<const Compiled> compiled;
  };
  static absl::Mutex mutex(absl::kConstInit);
  static auto* recent = new std::list<Entry>;
  const std::string key = KeyOf(recipe);
  {
    const absl::MutexLock lock(&mutex);
    const auto found = std::ranges::find_if(*recent, [&](const Entry& each) {
      return each.key == key && each.source == recipe.source;
    });
    if (found != recent->end()) {
      recent->splice(recent->begin(), *recent, found);
      return found->compiled;
    }
  }
  ASSIGN_OR_RETURN(auto compiled, Compile(recipe));
  const absl::MutexLock lock(&mutex);
  recent->push_front({key, recipe.source, compiled});
  if (recent->size() > kRemembered) recent->pop_back();
  return compiled;
}

absl::StatusOr<std::vector<float>> GenesInOrder(const Program& program, const NamedGenes& named) {
  std::vector<float> genes = program.genes.means;
  for (const GeneArray& array : program.genes.arrays) {
    const auto given = named.find(array.name);
    if (given == named.end()) continue;
    if (std::ssize(given->second) != array.size)
      return BadInput("expected ", array.size, " numbers in ", array.name, ", found ",
                      given->second.size());
    std::ranges::copy(given->second, genes.begin() + array.first);
  }
  return genes;
}

}  // namespace neuromod::brain_file
