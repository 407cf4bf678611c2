#ifndef NEUROMOD_COMMON_MODELS_BRAINS_AGENTS_H_
#define NEUROMOD_COMMON_MODELS_BRAINS_AGENTS_H_

// The brains of many lives at once, one in each seat.

#include <cstdint>
#include <functional>
#include <memory>
#include <string>

#include "absl/types/span.h"
#include "common/network/network.h"
#include "proto/spec.pb.h"

namespace neuromod {

// What a seat's environment has just said.
struct Percept {
  int seat = 0;
  const double* observation = nullptr;
  double reward = 0;  // 0 at the start of an episode.
  bool done = false;  // Whether the observation is an episode's last, so that no action is due.
};

// What a seat does depends on nothing but its network, its seed and its percepts. Not thread-safe.
class Agents {
 public:
  virtual ~Agents() = default;

  virtual int seats() const = 0;
  // Starts a life. `network` must outlive these agents.
  virtual void Admit(int seat, const Network* network, uint32_t seed) = 0;
  // Takes a percept for every seat whose life goes on, and writes an action for each in turn: one
  // number if it is discrete. Returns the network steps that this took.
  virtual int64_t Respond(absl::Span<const Percept> percepts, float* actions) = 0;
  // The variable that has become infinite or NaN in a seat's life, if any. It acts as 0 from then.
  virtual const std::string* BlownUp(int /*seat*/) const { return nullptr; }
};

// They have from 1 to `seats` seats. The spec's task is external, or its brain a file.
std::unique_ptr<Agents> MakeAgents(const v1::Spec& spec, int seats);

// Each brain that an external task takes calls this once, to initialise a constant in its folder.
using AgentsFactory = std::function<std::unique_ptr<Agents>(const v1::Spec&, int seats)>;
bool RegisterAgents(v1::NetworkSpec::Brain kind, AgentsFactory factory);

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_MODELS_BRAINS_AGENTS_H_
