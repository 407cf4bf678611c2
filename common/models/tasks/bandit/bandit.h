#ifndef NEUROMOD_COMMON_MODELS_TASKS_BANDIT_BANDIT_H_
#define NEUROMOD_COMMON_MODELS_TASKS_BANDIT_BANDIT_H_

// One network plays several bandits at once. Each problem has an input, and a scan raises each
// input in turn for one step. The signs of the outputs are the bits of the chosen arm. The
// problem's one paying arm gives modulation 1, and any other gives minus the share of its bits that
// are wrong. In the stochastic variant modulation is a small mean, positive for the paying arm and
// negative for all others, in stronger noise. Each block of scans draws new paying arms, and the
// weights carry over. The score is the share of right answers.
//
// Soltoggio and Stanley (2012), section 3.5. proto/tasks/bandit.proto has the keys.
//
// This is the plain simulation; kernel.h has its vector twin.

#include <cstdint>
#include <functional>
#include <vector>

#include "common/models/brains/saturate/layer.h"
#include "common/models/tasks/task.h"

namespace neuromod::bandit {

struct Casino {
  explicit Casino(const v1::Spec& spec) : keys(spec.task().bandit()), controls(spec) {}

  v1::Bandit keys;
  saturate::Controls controls;
};

// Sums over the problems of one scan.
struct Scan {
  bool operator==(const Scan&) const = default;

  int right = 0;
  float eta = 0;
};

struct Block {
  bool operator==(const Block&) const = default;

  int right = 0;  // In all its scans.
  Scan last;
};

class Player {
 public:
  Player(const Casino& casino, const Life& life);

  // Starts a block. Returns each problem's paying arm, whose bit i is set if output i must be high.
  const std::vector<int>& DrawTargets();
  Scan PlayScan();
  // Plays a whole block, and shows each scan to `watch` if there is one.
  Block PlayBlock(const std::function<void(const Scan&)>& watch = nullptr);

  const saturate::Layer<float>& brain() const { return brain_; }
  uint32_t reward_noise() const { return reward_noise_; }

 private:
  float Modulation(int wrong_bits);

  const v1::Bandit& keys_;
  Spectator* spectator_;
  int scans_ = 0;
  Random random_;
  saturate::Layer<float> brain_;
  uint32_t reward_noise_;
  std::vector<int> targets_;
  std::vector<float> inputs_;
};

}  // namespace neuromod::bandit

#endif  // NEUROMOD_COMMON_MODELS_TASKS_BANDIT_BANDIT_H_
