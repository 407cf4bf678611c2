#ifndef NEUROMOD_COMMON_MODELS_TASKS_TASK_H_
#define NEUROMOD_COMMON_MODELS_TASKS_TASK_H_

// A task simulates the lifetimes of agents, and scores them.

#include <algorithm>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/types/span.h"
#include "common/base/status.h"
#include "common/models/spectator.h"
#include "common/network/network.h"
#include "common/spec/interface.h"
#include "proto/fleet.pb.h"

namespace neuromod {

// One lifetime of one network. Its outcome depends on these fields and the spec alone.
struct Life {
  const Network* network = nullptr;
  uint64_t seed = 0;  // The source of all its randomness.
  int index = 0;      // Its number among the individual's lifetimes, from 0.
  v1::Purpose purpose = v1::FITNESS;
  uint64_t run_seed = 0;  // For what stays fixed over a run; see Stream::kTask.
  Spectator* spectator = nullptr;
};

// The lives that have spectators, which come first, and the rest. A kernel lives only the rest.
inline auto SplitWatched(absl::Span<const Life> lives) {
  const size_t watched = std::ranges::find(lives, nullptr, &Life::spectator) - lives.begin();
  return std::pair(lives.first(watched), lives.subspan(watched));
}

// How many lives from the first have its network's formulas, and so can share a kernel.
inline size_t WithFirstFormulas(absl::Span<const Life> lives) {
  const auto differs = [first = lives[0].network](const Life& life) {
    return life.network != first && life.network->formulas != first->formulas;
  };
  return std::ranges::find_if(lives, differs) - lives.begin();
}

struct Outcomes {
  std::vector<double> scores;  // One for each life, finite.
  // If asked for: life by life, a value for each of Info().measures. NaN where one does not apply.
  std::vector<double> measures;
  int64_t steps = 0;  // Network steps that agents lived.
  // Of a task that finds out its measures as it goes: the names of those after Info()'s.
  std::vector<std::string> measure_names;
  std::optional<int64_t> actions;  // Unless there is one in each step.
  // The lives that scored kBlownUp, each with the variable of its brain that was not finite.
  std::map<int, std::string> blow_ups;

  // Adds those of further lives of a task whose measures are fixed.
  void Append(const Outcomes& later);
};

// What lifetimes show of a task's units.
struct Survey {
  v1::Scaling scaling;
  int64_t actions = 0;
};

// A network of a study, which must earn its fitness again in each new copy of a user's program.
struct Witness {
  int64_t number = 0;
  v1::Spec spec;
  Network network;
  std::vector<uint64_t> seeds;  // Of its lifetimes.
  double fitness = 0;
};
using Witnesses = std::shared_ptr<const std::vector<Witness>>;

// Every method may be called from many threads at once.
class Task {
 public:
  virtual ~Task() = default;

  virtual v1::TaskInfo Info() const = 0;
  // The mean score of random actions, where that is known.
  virtual std::optional<double> Chance() const { return std::nullopt; }

  // Lives of one network are next to each other. A life's outcome has the same bits whatever its
  // neighbours, the instruction set and `measure` are.
  virtual absl::StatusOr<Outcomes> Live(absl::Span<const Life> lives, bool measure) const = 0;

  // The story of one life, with the score that Live gives it. At most 1 MB.
  virtual absl::StatusOr<v1::Trace> Trace(const Life& life) const = 0;

  // For a brain that asks for one, by BrainTraits::SurveyLifetimes. Lives with no networks act at
  // random. Others add to the scaling that is `known`.
  virtual absl::StatusOr<Survey> TakeSurvey(absl::Span<const Life> /*lives*/,
                                            const v1::Scaling& /*known*/) const {
    return absl::UnimplementedError("this task takes no survey");
  }

  // These two are for a program of the user's. After the first, every method fails with
  // kFailedPrecondition if the program has another digest, unless that is empty, or if a witness
  // earns something else in it. A program that is not repeatable is held to neither.
  virtual absl::Status ExpectProgram(const std::string& /*digest*/,
                                     const Witnesses& /*witnesses*/) const {
    return absl::OkStatus();
  }
  virtual v1::FoundProgram FoundProgram() const { return {}; }
};

// The bytes of the data set with a hash that a spec names.
using DatasetSource =
    std::function<absl::StatusOr<std::shared_ptr<const std::string>>(const std::string& hash)>;

struct TaskKind {
  // Makes the task for a resolved spec, quickly. Fails with "key: cause" if its keys do not agree:
  // the client calls it before it submits. The task may keep neither reference.
  std::function<absl::StatusOr<std::unique_ptr<Task>>(const v1::Spec&, const DatasetSource&)> make;
  // Specs in TOML whose lifetimes take well under a millisecond. The task's fingerprint is a hash
  // of their scores, and the conformance suite runs them. A user's program has none.
  std::vector<std::string> samples;
};

// Each task calls this once, to initialise a constant in its own file. `name` is its spec key.
bool RegisterTask(const std::string& name, TaskKind kind);
const std::map<std::string, TaskKind>& TaskKinds();

absl::StatusOr<std::unique_ptr<Task>> MakeTask(const v1::Spec& spec,
                                               const DatasetSource& datasets = nullptr);

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_MODELS_TASKS_TASK_H_
