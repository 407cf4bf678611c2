#include "tests/bench/t_maze_baseline.h"

#include <algorithm>
#include <cmath>
#include <random>
#include <vector>

namespace neuromod::test {
namespace {

using t_maze::kInputs;

class DenseNetwork {
 public:
  DenseNetwork(const Network& network, const modulated::Settings& settings, uint64_t seed)
      : settings_(settings),
        rule_(network.rule),
        neurons_(network.neurons()),
        columns_(kInputs + neurons_),
        weights_(network.weights.data(), network.weights.data() + network.weights.size()),
        plastic_(weights_.size()),
        modulatory_(columns_),
        sources_(columns_),
        outputs_(neurons_),
        generator_(seed),
        input_noise_(-settings.input_noise, settings.input_noise),
        neuron_noise_(-settings.neuron_noise, settings.neuron_noise) {
    for (int i = 0; i < neurons_; ++i) modulatory_[kInputs + i] = network.modulatory(i);
    for (size_t k = 0; k < weights_.size(); ++k) {
      plastic_[k] = weights_[k] != 0 && !modulatory_[k % columns_];
    }
  }

  // Returns the output.
  float Step(const t_maze::Senses& inputs) {
    for (int j = 0; j < kInputs; ++j) sources_[j] = inputs[j] + input_noise_(generator_);
    std::copy(outputs_.begin(), outputs_.end(), sources_.begin() + kInputs);
    const Rule rule = rule_;
    const float limit = settings_.weight_limit;
    for (int i = 0; i < neurons_; ++i) {
      if (settings_.silent_modulators && modulatory_[kInputs + i]) continue;
      float* weights = &weights_[i * columns_];
      float activation = 0, modulation = settings_.default_modulation;
      for (int j = 0; j < columns_; ++j) {
        (modulatory_[j] ? modulation : activation) += weights[j] * sources_[j];
      }
      const float post = outputs_[i] = std::tanh(activation / 2) + neuron_noise_(generator_);
      if (!settings_.learns) continue;
      const float rate = std::tanh(modulation / 2) * rule.eta;
      for (int j = 0; j < columns_; ++j) {
        if (!plastic_[i * columns_ + j]) continue;
        const float pre = sources_[j];
        const float change = rate * (rule.a * pre * post + rule.b * pre + rule.c * post + rule.d);
        weights[j] = std::clamp(weights[j] + change, -limit, limit);
      }
    }
    return outputs_[0];
  }

 private:
  modulated::Settings settings_;
  Rule rule_;
  int neurons_, columns_;
  std::vector<float> weights_;
  std::vector<int> plastic_, modulatory_;
  std::vector<float> sources_, outputs_;
  std::mt19937 generator_;
  std::uniform_real_distribution<float> input_noise_, neuron_noise_;
};

}  // namespace

BaselineLifetime LiveBaseline(const v1::TMaze& maze, const modulated::Settings& settings,
                              const Life& life) {
  DenseNetwork network(*life.network, settings, life.seed);
  t_maze::HighReward high(maze, life.seed);
  const int end = t_maze::EndPlace(maze), last = t_maze::LastPlace(maze);
  BaselineLifetime lifetime;
  for (int trial = 0; trial < maze.trials(); ++trial) {
    if (trial == high.next_move()) high.Move();
    for (int place = 0, path = 0; place <= last; ++place) {
      const bool corridor = place % 2 == 1, turn = !corridor && place != 0 && place != end;
      float reward = 0;
      if (place == end) reward = path == high.end() ? maze.high_reward() : maze.low_reward();
      lifetime.score += reward;
      const t_maze::Senses inputs = {1, turn ? 1.F : 0.F, place == 0 ? 1.F : 0.F,
                                     place == end ? 1.F : 0.F, reward};
      const int steps = corridor ? maze.steps_per_place() : t_maze::StepsAtLandmark(maze);
      float output = 0;
      for (int step = 0; step < steps; ++step) output = network.Step(inputs);
      lifetime.steps += steps;

      const bool turned = std::abs(output) > maze.turn_threshold();
      if (turned ? corridor : turn) {
        lifetime.score -= maze.crash_penalty();
        break;
      }
      if (turn && place > end && (output > 0) == (path % 2 == 1)) {
        lifetime.score -= maze.wrong_return_penalty();
        break;
      }
      if (turn) path = place < end ? 2 * path + (output > 0) : path / 2;
    }
  }
  return lifetime;
}

}  // namespace neuromod::test
