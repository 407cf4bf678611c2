#ifndef NEUROMOD_WORKER_HOST_PROGRAM_H_
#define NEUROMOD_WORKER_HOST_PROGRAM_H_

// The worker's side of the protocol in docs/task-reference.md.

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "common/platform/child.h"
#include "proto/tasks/external.pb.h"
#include "worker/host/engine_link.h"
#include "worker/host/environments.h"

namespace neuromod::external {

// What `--task NAME=COMMAND` and `--task-timeout` say.
struct Offer {
  std::string name, command;
  absl::Duration timeout;
};

// What a program says of its environment.
struct Shape {
  int observations = 0, actions = 0;
  bool discrete = false;
  std::string choices = {};  // As in ExternalTask, like the next.
  int group = 0;

  static Shape Of(const v1::ExternalTask& keys) {
    return {keys.observations(), keys.actions(), keys.discrete(), keys.choices(), keys.group()};
  }
  void CopyTo(v1::ExternalTask& keys) const {
    keys.set_observations(observations);
    keys.set_actions(actions);
    keys.set_discrete(discrete);
    if (!choices.empty()) keys.set_choices(choices);
    if (group != 0) keys.set_group(group);
  }
  bool operator==(const Shape&) const = default;
  int action_width() const { return discrete ? 1 : actions; }
  int row_width() const { return Moment::kFirstObservation + observations; }
};

inline constexpr size_t kMostOwnMeasures = 32;
inline constexpr size_t kLongestLine = 200;

// The lines of the greeting that give the parameters, each without its end.
std::vector<std::string> ParameterLines(const v1::ExternalTask& keys);

// Fails unless a task's shape is that of the keys.
absl::Status CheckShape(const Shape& shape, const v1::ExternalTask& keys);

// Those in another process. After an error it is of no more use. Not thread-safe.
class Program final : public Environments {
 public:
  static absl::StatusOr<std::unique_ptr<Program>> Start(const Offer& offer,
                                                        const v1::ExternalTask& keys,
                                                        bool about = false);

  // Sends the parameters, and returns the program's shape. Call it once, first.
  absl::StatusOr<Shape> Greet();
  // The same, but fails unless the shape and any spaces are those of the keys.
  absl::Status Expect();

  // The networks go to the program if it has loaded the engine.
  absl::StatusOr<engine::Record> Live(const engine::Job& job, const engine::Brain& brain,
                                      const engine::Watcher& watch) override;
  int max_steps() const override { return max_steps_; }

  // As ExternalTask.spaces; empty if it gave none.
  const std::string& spaces() const { return spaces_; }

  // What it says of itself, as in Arm.task_json, if it was started to say that.
  const std::string& about() const { return about_; }

  std::string LastWords() override;

 private:
  Program(std::unique_ptr<Child> child, v1::ExternalTask keys, absl::Duration timeout)
      : child_(std::move(child)), keys_(std::move(keys)), timeout_(timeout) {}

  absl::Status Exchange(engine::Round& round) override;
  absl::StatusOr<std::string> Measures(int environment) override;

  const std::unique_ptr<Child> child_;
  const v1::ExternalTask keys_;
  const absl::Duration timeout_;
  Shape shape_;
  std::string spaces_, about_;
  bool has_measures_ = false, has_notes_ = false, sends_doubles_ = false;
  int max_steps_ = 0;
  std::optional<EngineLink> engine_;
};

}  // namespace neuromod::external

#endif  // NEUROMOD_WORKER_HOST_PROGRAM_H_
