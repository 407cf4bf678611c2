#ifndef NEUROMOD_WORKER_WORLDS_WORLD_H_
#define NEUROMOD_WORKER_WORLDS_WORLD_H_

// The tasks that every worker has built in. Each is a class on the interface that users have.

#include <neuromod/task.h>

#include <cmath>
#include <map>
#include <string>

namespace neuromod::worlds {

// One episode, of a fixed number of steps at most.
class World : public Environment {
 public:
  Shape shape() const final { return shape_; }
  void NewLifetime(std::uint32_t seed) final { rng_ = Rng(seed); }
  void NewEpisode(std::span<float> observation) final {
    steps_ = 0;
    Begin();
    Show(observation);
  }
  Result Step(std::span<const float> action, std::span<float> observation) final {
    Result result = Act(action);
    result.done |= ++steps_ == shape_.max_steps;
    Show(observation);
    return result;
  }

 protected:
  virtual void Begin() = 0;
  virtual Result Act(std::span<const float> action) = 0;
  virtual void Show(std::span<float> observation) = 0;

  // Actions before this one.
  int steps() const { return steps_; }
  static double Share(int some, int all) { return all > 0 ? 1.0 * some / all : NAN; }

  Shape shape_;
  Rng rng_;

 private:
  int steps_ = 0;
};

// These refuse a value outside its range, since a built-in task runs in the worker's own process.
int Size(const Parameters& parameters, const std::string& name, int otherwise, int least, int most);
double Amount(const Parameters& parameters, const std::string& name, double otherwise,
              double least = 0, double most = 1);

const std::map<std::string, internal::Factory>& Worlds();

// Each task calls this once, to initialise a constant in its own file.
bool Register(const std::string& name, internal::Factory make);

template <typename Task>
bool Register(const std::string& name) {
  return Register(name, [](const Parameters& given) { return std::make_unique<Task>(given); });
}

}  // namespace neuromod::worlds

#endif  // NEUROMOD_WORKER_WORLDS_WORLD_H_
