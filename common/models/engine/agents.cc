#include "common/models/engine/agents.h"

#include "common/models/engine/bytes.h"
#include "common/numeric/random.h"

namespace neuromod::engine {
namespace {

class RandomAgents : public Agents {
 public:
  RandomAgents(int actions, bool discrete, int seats, bool lockstep)
      : actions_(actions), discrete_(discrete), lockstep_(lockstep), streams_(seats, Random(0)) {}

  int seats() const override { return static_cast<int>(streams_.size()); }
  void Admit(int seat, const Individual& /*individual*/, uint32_t seed) override {
    streams_[seat] = Random(lockstep_ ? 0 : seed);
  }

  int64_t Respond(std::span<const Percept> percepts, float* actions) override {
    for (const Percept& percept : percepts) {
      Random& random = streams_[percept.seat];
      for (int i = 0; i < (discrete_ ? 1 : actions_); ++i)
        *actions++ = static_cast<float>(discrete_ ? random.Below(actions_) : random.Uniform(-1, 1));
    }
    return 0;
  }

 private:
  const int actions_;
  const bool discrete_, lockstep_;
  std::vector<Random> streams_;
};

}  // namespace

std::string Brain::Packed() const {
  std::string bytes;
  Pack(observations, bytes);
  Pack(actions, bytes);
  Pack(discrete, bytes);
  Pack(file != nullptr, bytes);
  file != nullptr ? Pack(file->program, bytes) : Pack(modulated, bytes);
  Pack(lesions, bytes);
  return bytes;
}

Brain Brain::Unpacked(std::string_view bytes) {
  Unpacker unpacker(bytes);
  Brain brain = {unpacker.Take<int>(), unpacker.Take<int>(), unpacker.Take<bool>()};
  if (unpacker.Take<bool>()) {
    brain.file = std::make_shared<brain_file::Compiled>(unpacker.Take<brain_file::Program>());
  } else {
    brain.modulated = unpacker.Take<Modulated>();
  }
  brain.lesions = unpacker.Take<std::vector<VariableLesion>>();
  return brain;
}

std::unique_ptr<NetworkAgents> MakeAgents(const Brain& brain, const Seating& seating) {
  if (brain.file != nullptr) return MakeFileAgents(brain, seating);
  constexpr int kSnugSeats = 16;
  return MakeModulatedAgents(
      brain, seating.need == Seating::kSnug ? std::min(seating.seats, kSnugSeats) : seating.seats);
}

std::unique_ptr<Agents> MakeRandomAgents(int actions, bool discrete, int seats, bool lockstep) {
  return std::make_unique<RandomAgents>(actions, discrete, seats, lockstep);
}

std::vector<brain_file::Variable> VariablesOf(const Brain& brain, const Individual& individual) {
  if (brain.file != nullptr) return brain.file->program.variables;
  const Neurons& network = individual.neurons;
  return {{"w", {network.neurons(), static_cast<int>(network.weights.cols())}, {}, 0},
          {"activity", {network.neurons()}, {}, 0},
          {"modulation", {network.neurons()}, {}, 0}};
}

}  // namespace neuromod::engine
