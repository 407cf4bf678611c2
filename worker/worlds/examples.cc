// The tutorial's tasks and the bodies, which users' programs share, with their limits.

#include "docs/examples/bandit/bandit.h"
#include "docs/examples/cues/cues.h"
#include "worker/worlds/control.h"
#include "worker/worlds/world.h"

namespace neuromod::worlds {
namespace {

constexpr int kLongest = 1'000'000;

template <typename Task>
std::unique_ptr<Environment> MakeBody(const Parameters& parameters) {
  Size(parameters, "steps", 200, 1, kLongest);
  Amount(parameters, "noise", 0, 0, 100);
  return std::make_unique<Task>(parameters);
}

std::unique_ptr<Environment> MakeBandit(const Parameters& parameters) {
  Size(parameters, "arms", 10, 1, 128);
  Size(parameters, "pulls", 200, 1, kLongest);
  return std::make_unique<Bandit>(parameters);
}

std::unique_ptr<Environment> MakeCues(const Parameters& parameters) {
  Size(parameters, "cues", 8, 1, 1024);
  Size(parameters, "answers", 4, 1, 128);
  Size(parameters, "trials", 200, 1, kLongest);
  return std::make_unique<Cues>(parameters);
}

const bool kExamplesRegistered = Register("bandit", MakeBandit) && Register("cues", MakeCues) &&
                                 Register("blind-pole", MakeBody<Pole>) &&
                                 Register("pendulum", MakeBody<Pendulum>);

}  // namespace
}  // namespace neuromod::worlds
