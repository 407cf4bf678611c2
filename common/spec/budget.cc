#include "common/spec/budget.h"

#include <algorithm>
#include <cmath>

#include "common/traits/brain.h"
#include "common/traits/task.h"

namespace neuromod {
namespace {

int64_t LifetimesInGeneration(const v1::Spec& spec) {
  return int64_t{spec.evolution().population()} * spec.evolution().lifetimes();
}

int64_t FewestActionsInGeneration(const v1::Spec& spec) {
  return LifetimesInGeneration(spec) * TaskTraitsOf(spec).FewestActions(spec);
}

}  // namespace

absl::Status CheckBudget(const v1::Spec& spec) {
  const v1::EvolutionSpec& keys = spec.evolution();
  constexpr char kAdvice[] = "; raise it, or lower evolution.population or evolution.lifetimes";
  if (keys.has_max_lifetimes() && keys.max_lifetimes() < LifetimesInGeneration(spec)) {
    return BadInput("evolution.max_lifetimes: ", keys.max_lifetimes(),
                    " is too small for one generation, which takes ", LifetimesInGeneration(spec),
                    kAdvice);
  }
  if (keys.has_max_actions() && keys.max_actions() < FewestActionsInGeneration(spec)) {
    return BadInput("evolution.max_actions: ", keys.max_actions(),
                    " is too small for one generation, which takes at least ",
                    FewestActionsInGeneration(spec), kAdvice);
  }
  return absl::OkStatus();
}

int PlanGenerations(const v1::Spec& spec, int done, const Spent& spent, int64_t pace) {
  const v1::EvolutionSpec& keys = spec.evolution();
  int64_t planned = keys.generations();
  const auto allow = [&](int64_t left, int64_t each) {
    planned = std::min(planned, done + (std::max<int64_t>(left, 0) + each - 1) / each);
  };
  if (keys.has_max_lifetimes()) {
    allow(keys.max_lifetimes() - spent.lifetimes, LifetimesInGeneration(spec));
  }
  if (keys.has_max_actions()) {
    allow(keys.max_actions() - spent.actions.value_or(0), std::max<int64_t>(pace, 1));
  }
  return static_cast<int>(std::max<int64_t>(planned, 1));
}

int PlanGenerations(const v1::Spec& spec) {
  const int survey = spec.evolution().has_seed_genomes() ? 0 : BrainOf(spec).SurveyLifetimes(spec);
  return PlanGenerations(spec, 0, {survey, 0}, FewestActionsInGeneration(spec));
}

double PlanLifetimes(const v1::Spec& spec, double actions) {
  const v1::TestSpec& test = spec.test();
  const auto each = static_cast<double>(LifetimesInGeneration(spec));
  const int finalists = std::min(spec.evolution().population(), test.playoff_size());
  return each * PlanGenerations(spec, 0, {}, std::llround(each * actions)) +
         1.0 * finalists * test.playoff_lifetimes() + 2.0 * test.lifetimes();
}

}  // namespace neuromod
