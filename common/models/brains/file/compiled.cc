#include "common/models/brains/file/compiled.h"

#include <algorithm>
#include <list>

#include "absl/synchronization/mutex.h"
#include "common/models/tasks/external/choices.h"
#include "common/text/json.h"
#include "common/text/unicode.h"

namespace neuromod::brain_file {
namespace {

Recipe RecipeOf(const v1::Spec& spec) {
  const v1::NetworkSpec& network = spec.network();
  Recipe recipe = {network.file().name(),
                   network.file().source(),
                   {network.settings().begin(), network.settings().end()},
                   DeclarationOf(spec).inputs_size(),
                   DeclarationOf(spec).outputs_size()};
  if (!spec.task().has_external()) return recipe;
  const v1::ExternalTask& task = spec.task().external();
  recipe.observations = task.observations();
  recipe.actions = task.actions();
  for (const auto choices = external::ChoicesOf(task); const external::Choice& choice : *choices)
    recipe.choices.push_back(choice.outputs);
  return recipe;
}

std::string KeyOf(const Recipe& recipe) {
  Json key = {recipe.name, recipe.observations, recipe.actions, recipe.choices};
  for (const auto& [name, value] : recipe.settings) key.push_back({name, ToJson(value)});
  return Dump(key) + recipe.source;
}

}  // namespace

absl::StatusOr<std::shared_ptr<const Compiled>> Compile(const Recipe& recipe) {
  ASSIGN_OR_RETURN(Program program, Lower(recipe));
  Plan plan(program);
  if (plan.memory > kMaxMemory) {
    return BadInput("network.brain: ", Printable(recipe.name), ": a lifetime would hold ",
                    plan.memory, " numbers, past the limit of ", kMaxMemory);
  }
  return std::make_shared<const Compiled>(Compiled{std::move(program), std::move(plan)});
}

absl::StatusOr<std::shared_ptr<const Compiled>> CompiledOf(const v1::Spec& spec) {
  constexpr size_t kRemembered = 16;
  using Entry = std::pair<std::string, std::shared_ptr<const Compiled>>;
  static absl::Mutex mutex(absl::kConstInit);
  static auto* recent = new std::list<Entry>;
  const Recipe recipe = RecipeOf(spec);
  const std::string key = KeyOf(recipe);
  {
    const absl::MutexLock lock(&mutex);
    if (const auto found = std::ranges::find(*recent, key, &Entry::first); found != recent->end()) {
      recent->splice(recent->begin(), *recent, found);
      return found->second;
    }
  }
  ASSIGN_OR_RETURN(auto compiled, Compile(recipe));
  const absl::MutexLock lock(&mutex);
  recent->emplace_front(key, compiled);
  if (recent->size() > kRemembered) recent->pop_back();
  return compiled;
}

}  // namespace neuromod::brain_file
