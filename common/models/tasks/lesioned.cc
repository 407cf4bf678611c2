#include "common/models/tasks/lesioned.h"

#include "common/spec/lesions.h"

namespace neuromod {
namespace {

// It stands between a brain and the life's own spectator, if that has one.
class Surgeon final : public Spectator {
 public:
  Surgeon(const std::vector<VariableLesion>& lesions, Spectator* next)
      : lesioner_(lesions), next_(next) {}

  Interest interest() const override {
    return std::max(Interest::kVariables,
                    next_ != nullptr ? next_->interest() : Interest::kRewards);
  }
  bool TouchAtBirth(const char* name, std::span<float> values) override {
    return lesioner_.TouchAtBirth(name, values);
  }
  bool Touch(const char* name, std::span<float> values, int rows) override {
    const bool changed = lesioner_.Touch(name, values);
    if (ProbeOf(next_) != nullptr) next_->Touch(name, values, rows);
    return changed;
  }
  void AfterStep(const SeenStep& step) override {
    lesioner_.NextStep();
    if (next_ != nullptr) next_->AfterStep(step);
  }

 private:
  Lesioner lesioner_;
  Spectator* next_;
};

class LesionedTask final : public Task {
 public:
  LesionedTask(std::vector<VariableLesion> lesions, std::unique_ptr<Task> task)
      : lesions_(std::move(lesions)), task_(std::move(task)) {}

  v1::TaskInfo Info() const override { return task_->Info(); }

  absl::StatusOr<Outcomes> Live(absl::Span<const Life> lives, bool measure) const override {
    Outcomes all;
    for (Life life : lives) {
      Surgeon surgeon(lesions_, life.spectator);
      life.spectator = &surgeon;
      ASSIGN_OR_RETURN(const Outcomes one, task_->Live({life}, measure));
      all.Append(one);
    }
    return all;
  }

  // The task's own figures would be of the whole brain.
  absl::StatusOr<v1::Trace> Trace(const Life& life) const override {
    ASSIGN_OR_RETURN(const Outcomes outcomes, Live({life}, false));
    v1::Trace trace;
    trace.set_score(outcomes.scores[0]);
    trace.add_score_parts(trace.score());
    return trace;
  }

 private:
  const std::vector<VariableLesion> lesions_;
  const std::unique_ptr<Task> task_;
};

}  // namespace

std::unique_ptr<Task> WithLesions(const v1::Spec& spec, std::unique_ptr<Task> task) {
  std::vector<VariableLesion> lesions = LesionsOf(spec);
  if (lesions.empty() || spec.task().has_external() || spec.network().has_file()) return task;
  return std::make_unique<LesionedTask>(std::move(lesions), std::move(task));
}

}  // namespace neuromod
