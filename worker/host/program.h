#ifndef NEUROMOD_WORKER_HOST_PROGRAM_H_
#define NEUROMOD_WORKER_HOST_PROGRAM_H_

// The worker's side of the protocol in docs/task-reference.md.

#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "absl/types/span.h"
#include "common/platform/child.h"
#include "proto/tasks/external.pb.h"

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
  std::string choices = {};  // As ExternalTask.choices.

  static Shape Of(const v1::ExternalTask& keys) {
    return {keys.observations(), keys.actions(), keys.discrete(), keys.choices()};
  }
  bool operator==(const Shape&) const = default;
  int action_width() const { return discrete ? 1 : actions; }
  int row_width() const { return kFirstObservation + observations; }

  // The columns of a row of an answer.
  enum { kReward, kDone, kFirstObservation };
};

inline constexpr size_t kMostOwnMeasures = 32;

enum class Verb : uint32_t { kAct = 0, kNewEpisode = 1, kNewLifetime = 2 };

// A batch of environments, by number.
class Environments {
 public:
  virtual ~Environments() = default;

  // Adds an order to the next exchange. `action` has action_width() numbers.
  virtual void Add(int environment, Verb verb, uint32_t seed, absl::Span<const float> action) = 0;
  // A row for each order, whose numbers are within the limits. It is good until the next call.
  virtual absl::StatusOr<absl::Span<const double>> Exchange() = 0;

  // The program's own measures of the lifetime that has just ended in an environment; none if it
  // did not say that it has any. Call it while no order waits.
  virtual absl::StatusOr<std::map<std::string, double>> Measures(int environment) = 0;

  // The actions after which the task wants an episode cut short; 0 if it ends them by itself.
  virtual int max_steps() const { return 0; }
};

// Those in another process. An error says what the program did, as in "exited
// with status 1", and after one it is of no more use. Not thread-safe.
class Program final : public Environments {
 public:
  static absl::StatusOr<std::unique_ptr<Program>> Start(const Offer& offer,
                                                        const v1::ExternalTask& keys);

  // Sends the parameters, and returns the program's shape. Call it once, first.
  absl::StatusOr<Shape> Greet();
  // The same, but fails unless the shape and any spaces are those of the keys.
  absl::Status Expect();

  void Add(int environment, Verb verb, uint32_t seed, absl::Span<const float> action) override;
  absl::StatusOr<absl::Span<const double>> Exchange() override;
  absl::StatusOr<std::map<std::string, double>> Measures(int environment) override;
  int max_steps() const override { return max_steps_; }

  // As ExternalTask.spaces; empty if it gave none.
  const std::string& spaces() const { return spaces_; }

  // "; the end of its stderr:" and that, or nothing if there is none.
  std::string LastWords();

 private:
  Program(std::unique_ptr<Child> child, v1::ExternalTask keys, absl::Duration timeout)
      : child_(std::move(child)), keys_(std::move(keys)), timeout_(timeout) {}

  absl::Status CheckRows() const;

  const std::unique_ptr<Child> child_;
  const v1::ExternalTask keys_;
  const absl::Duration timeout_;
  Shape shape_;
  std::string spaces_;
  bool has_measures_ = false, sends_doubles_ = false;
  int max_steps_ = 0;
  int orders_ = 0;
  std::string request_;
  std::vector<double> rows_;
};

}  // namespace neuromod::external

#endif  // NEUROMOD_WORKER_HOST_PROGRAM_H_
