#ifndef NEUROMOD_COMMON_SPEC_BUDGET_H_
#define NEUROMOD_COMMON_SPEC_BUDGET_H_

// evolution.max_lifetimes and evolution.max_actions.

#include <cstdint>
#include <optional>

#include "common/base/status.h"
#include "proto/spec.pb.h"

namespace neuromod {

inline constexpr int kMaxGenerations = 100'000'000;

// What a run's evolution has taken so far. A survey counts; the play-off and the test do not.
struct Spent {
  int64_t lifetimes = 0;
  std::optional<int64_t> actions = 0;  // Unknown for a run that began before they were counted.

  void Add(int64_t more_lifetimes, int64_t more_actions) {
    lifetimes += more_lifetimes;
    if (actions) *actions += more_actions;
  }
};

inline bool HasBudget(const v1::EvolutionSpec& evolution) {
  return evolution.has_max_lifetimes() || evolution.has_max_actions();
}

// Fails with "key: cause" if a budget is too small for one generation.
absl::Status CheckBudget(const v1::Spec& spec);

// The generations of a run that has evaluated `done`, if each further one takes `pace` actions. It
// equals `done` once a budget is spent.
int PlanGenerations(const v1::Spec& spec, int done, const Spent& spent, int64_t pace);

// The same before it starts.
int PlanGenerations(const v1::Spec& spec);

// Of a whole run, with its play-off and its tests, if a lifetime takes so many actions.
double PlanLifetimes(const v1::Spec& spec, double actions);

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_SPEC_BUDGET_H_
