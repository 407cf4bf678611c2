#include "common/models/tasks/bandit/bandit.h"

#include <array>
#include <bit>

namespace neuromod::bandit {

Player::Player(const Casino& casino, const Life& life)
    : keys_(casino.keys),
      spectator_(life.spectator),
      random_(life.seed),
      brain_(casino.controls.Apply(*life.network), keys_.problems(), keys_.outputs(), random_),
      reward_noise_(NoiseState(random_.Bits())),
      targets_(keys_.problems()),
      inputs_(keys_.problems()) {
  brain_.set_probe(ProbeOf(spectator_));
}

const std::vector<int>& Player::DrawTargets() {
  for (int& target : targets_) target = random_.Below(1 << keys_.outputs());
  return targets_;
}

float Player::Modulation(int wrong_bits) {
  if (!keys_.stochastic()) return wrong_bits == 0 ? 1 : wrong_bits * (-1.F / keys_.outputs());
  const float mean = keys_.stochastic_mean();
  reward_noise_ = Xorshift(reward_noise_);
  return (wrong_bits == 0 ? mean : -mean) + Noise(reward_noise_, keys_.stochastic_noise());
}

Scan Player::PlayScan() {
  Scan scan;
  const char* const ending =
      ++scans_ % keys_.scans() == 0 ? " event=trial event=new-arms" : " event=trial";
  for (int problem = 0; problem < keys_.problems(); ++problem) {
    inputs_[problem] = 1;
    brain_.Activate(inputs_);
    unsigned arm = 0;
    for (int i = 0; i < keys_.outputs(); ++i) arm |= brain_.output(i).activity > 0 ? 1 << i : 0;
    const int wrong_bits = std::popcount(arm ^ targets_[problem]);
    const float eta = Modulation(wrong_bits);
    brain_.Learn(eta);
    scan.right += wrong_bits == 0;
    scan.eta += eta;
    if (spectator_ != nullptr) {
      ShowStep(*spectator_, inputs_, std::array{arm},
               {.reward = wrong_bits == 0 ? 1.0 : 0,
                .note = problem + 1 == keys_.problems() ? ending : ""});
    }
    inputs_[problem] = 0;
  }
  return scan;
}

Block Player::PlayBlock(const std::function<void(const Scan&)>& watch) {
  DrawTargets();
  Block block;
  for (int scan = 0; scan < keys_.scans(); ++scan) {
    block.last = PlayScan();
    block.right += block.last.right;
    if (watch) watch(block.last);
  }
  return block;
}

}  // namespace neuromod::bandit
