// One lifetime of a champion, through the engine's C interface.

#include <algorithm>

#include "common/models/engine/agents.h"
#include "common/models/engine/bytes.h"
#include "common/numeric/random.h"
#include "worker/sdk/neuromod/engine.h"

namespace engine = neuromod::engine;

struct neuromod_life {  // NOLINT(readability-identifier-naming)
  struct Champion {
    engine::Simd simd;
    engine::Brain brain;
    engine::Individual individual;
    std::vector<neuromod::brain_file::Variable> variables = engine::VariablesOf(brain, individual);
  };

  explicit neuromod_life(std::shared_ptr<const Champion> loaded) : champion(std::move(loaded)) {
    Reset(0);
  }

  void Reset(uint32_t seed) {
    agents = engine::MakeAgents(champion->brain, {.simd = champion->simd});
    agents->Admit(0, champion->individual, seed);
  }

  const char* BlownUp() const {
    const std::string* variable = agents->BlownUp(0);
    return variable == nullptr ? nullptr : variable->c_str();
  }

  std::shared_ptr<const Champion> champion;
  std::unique_ptr<engine::NetworkAgents> agents;
};

neuromod_life* neuromod_load(const char* champion, size_t size, int compiled) {
  try {
    engine::Unpacker unpacker({champion, size});
    return new neuromod_life(std::make_shared<neuromod_life::Champion>(neuromod_life::Champion{
        compiled != 0 ? neuromod::brain_file::BestSimd() : engine::Simd::kPortable,
        engine::Brain::Unpacked(unpacker.Take<std::string>()),
        unpacker.Take<engine::Individual>()}));
  } catch (const std::length_error&) {
    return nullptr;
  }
}

neuromod_life* neuromod_copy(neuromod_life* life) {
  auto* twin = new neuromod_life(life->champion);
  twin->agents->Restore(0, life->agents->Save(0));
  return twin;
}

void neuromod_free(neuromod_life* life) { delete life; }

void neuromod_reset(neuromod_life* life, uint32_t seed) { life->Reset(seed); }

uint32_t neuromod_test_seed(uint64_t run_seed, uint32_t lifetime) {
  return neuromod::StreamSeed(run_seed, neuromod::Stream::kTest, 0, 0, lifetime);
}

const char* neuromod_act(neuromod_life* life, const double* observation, double reward, int done,
                         float* action) {
  const engine::Percept percept = {0, observation, reward, done != 0};
  life->agents->Respond({&percept, 1}, action);
  return life->BlownUp();
}

const char* neuromod_step(neuromod_life* life, const float* inputs, float* outputs) {
  life->agents->Step(inputs, outputs);
  return life->BlownUp();
}

void neuromod_read(neuromod_life* life, int variable, float* values) {
  life->agents->Read(0, variable, values);
}

void neuromod_gather(neuromod_life* life, const int* variables, int count, float* values) {
  for (const int variable : std::span(variables, count)) {
    life->agents->Read(0, variable, values);
    values += life->champion->variables[variable].size();
  }
}

void neuromod_write(neuromod_life* life, int variable, const float* values) {
  life->agents->Write(0, variable, values);
}

size_t neuromod_save(neuromod_life* life, float* state) {
  const std::vector<float> saved = life->agents->Save(0);
  if (state != nullptr) std::ranges::copy(saved, state);
  return saved.size();
}

void neuromod_restore(neuromod_life* life, const float* state, size_t count) {
  life->agents->Restore(0, {state, count});
}
