#ifndef NEUROMOD_COMMON_MODELS_ENGINE_AGENTS_H_
#define NEUROMOD_COMMON_MODELS_ENGINE_AGENTS_H_

// The brains of many lives at once, one in each seat.

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "common/models/engine/kernel.h"
#include "common/models/engine/modulated.h"
#include "common/models/engine/senses.h"

namespace neuromod::engine {

using brain_file::Simd;

// What all networks of a spec have in common.
struct Brain {
  struct Modulated {
    modulated::Settings settings;
    int network_steps = 1;
    float reward_scale = 1;
  };

  std::string Packed() const;
  // Throws as Unpacker does.
  static Brain Unpacked(std::string_view bytes);

  int observations = 0, actions = 0;
  bool discrete = false;
  std::shared_ptr<const brain_file::Compiled> file = nullptr;  // Null for the modulated brain.
  Modulated modulated = {};
  std::vector<VariableLesion> lesions = {};  // Of the modulated brain. A program has its own.
};

// One network: of a brain file its genes and its scaling, and of the modulated brain its neurons.
struct Individual {
  static auto Fields(auto& x) {
    auto& neurons = x.neurons;
    return std::tie(x.genes, x.scaling, neurons.inputs, neurons.outputs, neurons.kinds,
                    neurons.weights, neurons.rule);
  }

  std::vector<float> genes = {};
  ScalingTables scaling = {};
  Neurons neurons = {};
};

// What a seat's environment has just said.
struct Percept {
  int seat = 0;
  const double* observation = nullptr;
  double reward = 0;  // 0 at the start of an episode.
  bool done = false;  // Whether the observation is an episode's last, so that no action is due.
};

// What a seat does depends on nothing but its individual, its seed and its percepts. Not
// thread-safe.
class Agents {
 public:
  virtual ~Agents() = default;

  virtual int seats() const = 0;
  // Starts a life. `individual` must outlive it.
  virtual void Admit(int seat, const Individual& individual, uint32_t seed) = 0;
  // Takes a percept for every seat whose life goes on and is not held, and writes an action for
  // each in turn: one number if it is discrete. Returns the network steps that this took.
  virtual int64_t Respond(std::span<const Percept> percepts, float* actions) = 0;
  // Lets a life miss some calls of Respond.
  virtual void Hold(int /*seat*/) {}
  // The variable that has become infinite or NaN in a seat's life, if any. It acts as 0 from then.
  virtual const std::string* BlownUp(int /*seat*/) const { return nullptr; }

  // Whether one of the lives in the last Respond has blown up.
  bool any_blown_up() const { return any_blown_up_; }

 protected:
  bool any_blown_up_ = false;
};

// Those that have networks.
class NetworkAgents : public Agents {
 public:
  // A step of the network in seat 0, with no scaling and no choice of an action.
  virtual void Step(const float* inputs, float* outputs) = 0;

  // One of VariablesOf, row by row.
  virtual void Read(int seat, int variable, float* values) = 0;
  virtual void Write(int seat, int variable, const float* values) = 0;
  // All that has changed in a life. A seat that has just admitted the same individual can carry on
  // from it.
  virtual std::vector<float> Save(int seat) = 0;
  virtual void Restore(int seat, std::span<const float> saved) = 0;
};

struct Seating {
  enum Need : int32_t {
    kMany,  // As many as fit in a thread's share of the memory.
    kSnug,  // Only as many as run at once, so that they stay in the cache.
    kAll,
  };

  int seats = 1;  // At most.
  Need need = kMany;
  Simd simd = Simd::kPortable;
};

// `brain` must outlive them.
std::unique_ptr<NetworkAgents> MakeAgents(const Brain& brain, const Seating& seating);
std::unique_ptr<NetworkAgents> MakeFileAgents(const Brain& brain, const Seating& seating);
std::unique_ptr<NetworkAgents> MakeModulatedAgents(const Brain& brain, int seats);

// They ignore their individuals, and act uniformly at random: in lockstep, all in the same way.
std::unique_ptr<Agents> MakeRandomAgents(int actions, bool discrete, int seats, bool lockstep);

// Their names and shapes.
std::vector<brain_file::Variable> VariablesOf(const Brain& brain, const Individual& individual);

}  // namespace neuromod::engine

#endif  // NEUROMOD_COMMON_MODELS_ENGINE_AGENTS_H_
