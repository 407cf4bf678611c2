#ifndef NEUROMOD_TESTS_SUPPORT_PLAIN_LAYERED_H_
#define NEUROMOD_TESTS_SUPPORT_PLAIN_LAYERED_H_

// The layered brain, written out by hand as releases before brain files ran it. Stored champions
// must act as it does, and the benchmark's plain loop runs it.

#include <algorithm>
#include <vector>

#include "common/models/brains/embodiment.h"
#include "common/models/brains/layered/wiring.h"

namespace neuromod::test {

// NOLINTBEGIN
/* The layered brain. The sources x of its neurons are, in order: a bias of 1, the last action's
 * reward, whether that action ended an episode, the observation, the last action, and the hidden
 * neurons. With each observation:
 *
 *   hidden_i = tanh(sum of w_ij x_j)                                  with fixed weights
 *
 * and if it follows an action, the connections into the outputs learn:
 *
 *   m     = tanh(sum of v_j x_j - baseline_weight * baseline)         the modulatory neuron
 *   e_ij  = keep e_ij + post_i x_j                                    x as it was for that action
 *   W_ij += m rate_ij e_ij                                            held within weight_limit
 *
 * Unless it ends an episode, the outputs y = W x then choose the next action:
 *
 *   a choice:    drawn from p = softmax(y / exploration) of its outputs
 *                post_i = chosen_i - expectation p_i
 *   continuous:  a_i = tanh(y_i + exploration z_i / 5)
 *                post_i = z_i + (1/2 - expectation) a_i / 4
 *
 * where z is uniform in +-1. A brain that does not explore takes the highest output, or tanh(y). */

/* What does not change during a lifetime. */
typedef struct {
  int observations, actions, hidden, choices, recurrent;
  int explores, learns, modulated; /* One that learns and is not modulated has m = 1. */
  float keep, expectation, exploration, baseline_rate, baseline_weight, weight_limit;
  champion_senses_t senses;
  const uint32_t* choice_size; /* The choices have the first outputs. The rest are continuous. */
  /* A row for each neuron. Unless it is recurrent, a hidden neuron's has no hidden sources. */
  const float *hidden_weight, *modulator_weight, *output_weight, *rate;
} champion_net_t;

/* What does, besides an array of CHAMPION_MEMORY floats. */
typedef struct {
  float baseline, rewards; /* The mean of the rewards so far, and their number. */
  int acted;               /* Whether the next observation follows an action. */
  uint32_t draw;
} champion_life_t;

#define CHAMPION_SOURCES(observations, actions, hidden) (3 + (observations) + (actions) + (hidden))
/* x, x at the last action, W, e, post, and room for the sums of a layer. */
#define CHAMPION_MEMORY(sources, actions, hidden) \
  (2 * (sources) * (1 + (actions)) + 2 * (actions) + (hidden))
/* Added to every trace, so that none fades into the slow numbers near 0. */
#define CHAMPION_TRACE_FLOOR 1e-20f
#define CHAMPION_LEAST_POWER (-20.0f)

static inline uint32_t champion_first_draw(uint32_t seed) { return (seed * 0x9e3779b9u) | 1u; }

/* From 0 to just below 1, by xorshift. */
static inline float champion_uniform(champion_life_t* life) {
  life->draw ^= life->draw << 13;
  life->draw ^= life->draw >> 17;
  life->draw ^= life->draw << 5;
  return (float)(int32_t)(life->draw >> 8) * (1.0f / 16777216.0f);
}

static inline float champion_dot(const float* weight, const float* x, int count) {
  CHAMPION_UNFUSED
  float sum = 0.0f;
  for (int j = 0; j < count; ++j) sum += weight[j] * x[j];
  return sum;
}

/* Nearly e^x for x <= 0: (1 + x / 256)^256. */
static inline float champion_power(float x) {
  CHAMPION_UNFUSED
  float y = 1.0f + (x < CHAMPION_LEAST_POWER ? CHAMPION_LEAST_POWER : x) * (1.0f / 256.0f);
  for (int k = 0; k < 8; ++k) y *= y;
  return y;
}

static inline void champion_begin(const champion_net_t* net, champion_life_t* life, float* memory,
                                  uint32_t seed) {
  const int sources = CHAMPION_SOURCES(net->observations, net->actions, net->hidden);
  for (int k = 0; k < CHAMPION_MEMORY(sources, net->actions, net->hidden); ++k) memory[k] = 0.0f;
  memory[0] = 1.0f;
  for (int k = 0; k < net->actions * sources; ++k) memory[2 * sources + k] = net->output_weight[k];
  life->baseline = life->rewards = 0.0f;
  life->acted = 0;
  life->draw = champion_first_draw(seed);
}

static inline void champion_learn(const champion_net_t* net, champion_life_t* life, float* memory) {
  CHAMPION_UNFUSED
  const int sources = CHAMPION_SOURCES(net->observations, net->actions, net->hidden);
  const float *x = memory, *before = x + sources;
  float *weight = memory + 2 * sources, *trace = weight + net->actions * sources;
  const float* post = trace + net->actions * sources;
  float m = 1.0f;
  if (net->modulated) {
    const float even = 1.0f / (life->rewards += 1.0f);
    m = champion_tanh(champion_dot(net->modulator_weight, x, sources) -
                      net->baseline_weight * life->baseline);
    life->baseline += (even > net->baseline_rate ? even : net->baseline_rate) *
                      (x[1] - life->baseline + CHAMPION_TRACE_FLOOR);
  }
  for (int i = 0, k = 0; i < net->actions; ++i) {
    for (int j = 0; j < sources; ++j, ++k) {
      trace[k] = net->keep * trace[k] + (post[i] * before[j] + CHAMPION_TRACE_FLOOR);
      weight[k] = champion_within(weight[k] + m * net->rate[k] * trace[k], net->weight_limit);
    }
  }
}

/* Turns the outputs y of a choice into its number, and into post. */
static inline int champion_choose(const champion_net_t* net, champion_life_t* life, int size,
                                  float* y, float* post) {
  CHAMPION_UNFUSED
  int choice = 0;
  for (int i = 1; i < size; ++i) choice = y[i] > y[choice] ? i : choice;
  if (net->explores) {
    const float highest = y[choice], gain = 1.0f / net->exploration;
    float total = 0.0f, passed = 0.0f, mark, share;
    for (int i = 0; i < size; ++i) total += y[i] = champion_power((y[i] - highest) * gain);
    mark = champion_uniform(life) * total;
    share = net->expectation / total;
    choice = 0;
    for (int i = 0; i + 1 < size; ++i) choice += (passed += y[i]) <= mark ? 1 : 0;
    for (int i = 0; i < size; ++i) post[i] = (i == choice ? 1.0f : 0.0f) - share * y[i];
  }
  return choice;
}

/* Takes one observation. Unless it is done, the action is then among the sources, and the
 * number of its first choice is returned. */
static inline int champion_respond(const champion_net_t* net, champion_life_t* life, float* memory,
                                   const double* observation, double reward, int done) {
  CHAMPION_UNFUSED
  const int sources = CHAMPION_SOURCES(net->observations, net->actions, net->hidden);
  const int inputs = sources - net->hidden, seen = net->recurrent ? sources : inputs;
  float *x = memory, *action = x + 3 + net->observations, *before = x + sources;
  float *weight = before + sources, *post = weight + 2 * net->actions * sources;
  float* sums = post + net->actions;
  int first_choice = 0, next = 0;
  if (life->acted) {
    x[1] = champion_sense(&net->senses, 0, reward);
    x[2] = done ? 1.0f : 0.0f;
  }
  for (int j = 0; j < net->observations; ++j)
    x[3 + j] = champion_sense(&net->senses, 1 + j, observation[j]);
  for (int i = 0; i < net->hidden; ++i)
    sums[i] = champion_dot(net->hidden_weight + i * seen, x, seen);
  for (int i = 0; i < net->hidden; ++i) x[inputs + i] = champion_tanh(sums[i]);
  if (life->acted && net->learns) champion_learn(net, life, memory);
  life->acted = !done;
  if (done) return 0;

  for (int i = 0; i < net->actions; ++i) sums[i] = champion_dot(weight + i * sources, x, sources);
  for (int j = 0; j < sources; ++j) before[j] = x[j];
  for (int c = 0; c < net->choices; ++c) {
    const int size = (int)net->choice_size[c];
    const int choice = champion_choose(net, life, size, sums + next, post + next);
    for (int i = 0; i < size; ++i) action[next++] = i == choice ? 1.0f : 0.0f;
    if (c == 0) first_choice = choice;
  }
  for (int i = next; i < net->actions; ++i) {
    const float z = net->explores ? 2.0f * champion_uniform(life) - 1.0f : 0.0f;
    action[i] = champion_within(champion_tanh(sums[i] + 0.2f * net->exploration * z), 1.0f);
    post[i] = z + 0.25f * (0.5f - net->expectation) * action[i];
  }
  return first_choice;
}
// NOLINTEND

// One life at a time.
class PlainLayered {
 public:
  PlainLayered(const v1::Spec& spec, const Network& network)
      : shape_(spec),
        genes_(layered::WiringOf(shape_, network)),
        senses_(TablesOf(network.scaling)),
        memory_(CHAMPION_MEMORY(shape_.sources(), shape_.actions, shape_.hidden)) {
    for (const external::Choice& choice : shape_.choices) choice_size_.push_back(choice.outputs);
    const auto gene = [&](const char* name) { return genes_[name].data(); };
    for (float& weight : genes_["output_weight"])
      weight = shape_.explores ? champion_within(weight, *gene("weight_limit")) : weight;
    net_ = {shape_.observations,
            shape_.actions,
            shape_.hidden,
            static_cast<int>(choice_size_.size()),
            shape_.recurrent,
            shape_.explores,
            shape_.learns,
            shape_.modulated,
            *gene("keep"),
            *gene("expectation"),
            *gene("exploration"),
            *gene("baseline_rate"),
            *gene("baseline_weight"),
            *gene("weight_limit"),
            senses_.View(),
            choice_size_.data(),
            gene("hidden_weight"),
            gene("modulator_weight"),
            gene("output_weight"),
            gene("rate")};
  }
  PlainLayered(const PlainLayered&) = delete;

  void Begin(uint32_t seed) { champion_begin(&net_, &life_, memory_.data(), seed); }
  // Returns the first choice.
  int Respond(const double* observation, double reward, bool done) {
    return champion_respond(&net_, &life_, memory_.data(), observation, reward, done ? 1 : 0);
  }
  const float* action() const {
    return &memory_[layered::kFirstObservationSource + shape_.observations];
  }

 private:
  layered::Shape shape_;
  brain_file::NamedGenes genes_;
  ScalingTables senses_;
  std::vector<uint32_t> choice_size_;
  std::vector<float> memory_;
  champion_net_t net_{};
  champion_life_t life_{};
};

}  // namespace neuromod::test

#endif  // NEUROMOD_TESTS_SUPPORT_PLAIN_LAYERED_H_
