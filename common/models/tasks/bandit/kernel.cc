// Each function here has the name and the order of operations of its twin in bandit.cc.
#include "common/models/tasks/bandit/kernel.h"

#include <vector>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "common/models/tasks/bandit/kernel.cc"
#include <hwy/foreach_target.h>

#include "common/models/brains/saturate/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace neuromod::HWY_NAMESPACE {
namespace {

// Up to kLanes players. A spare lane stays at zero, and is never read.
class Players {
 public:
  Players(const bandit::Casino& casino, absl::Span<const Life> lives)
      : keys_(casino.keys),
        brain_(keys_.problems(), keys_.outputs()),
        inputs_(keys_.problems()),
        targets_(keys_.problems() * keys_.outputs()) {
    for (size_t lane = 0; lane < lives.size(); ++lane) {
      const bandit::Player& born = plain_.emplace_back(casino, lives[lane]);
      brain_.Adopt(lane, born.brain());
      reward_noise_.lane[lane] = born.reward_noise();
    }
  }

  void PlayBlock() {
    DrawTargets();
    Ints right = hn::Zero(IntTag());
    for (int scan = 0; scan < keys_.scans(); ++scan) {
      PlayScan();
      right = right + hn::ConvertTo(IntTag(), scan_right_.Get());
    }
    block_right_.Set(right);
  }

  bandit::Block BlockOf(size_t lane) const {
    return {.right = block_right_.lane[lane],
            .last = {static_cast<int>(scan_right_.lane[lane]), scan_eta_.lane[lane]}};
  }

 private:
  void DrawTargets() {
    for (size_t lane = 0; lane < plain_.size(); ++lane) {
      PerLane<float>* bit = targets_.data();
      for (const int target : plain_[lane].DrawTargets()) {
        for (int i = 0; i < keys_.outputs(); ++i) (bit++)->lane[lane] = target >> i & 1;
      }
    }
  }

  HWY_INLINE Floats Modulation(Floats wrong_bits) {
    const auto right = wrong_bits == Splat(0);
    if (!keys_.stochastic()) {
      return hn::IfThenElse(right, Splat(1), wrong_bits * Splat(-1.F / keys_.outputs()));
    }
    const Floats mean = Splat(keys_.stochastic_mean());
    return hn::IfThenElse(right, mean, hn::Neg(mean)) +
           Noise(SaturateLanes::Draw(reward_noise_), Splat(keys_.stochastic_noise()));
  }

  HWY_INLINE void PlayScan() {
    const Floats zero = Splat(0), one = Splat(1);
    Floats right = zero, eta_sum = zero;
    const PerLane<float>* bit = targets_.data();
    for (PerLane<float>& input : inputs_) {
      input.Set(one);
      brain_.Activate(inputs_);
      input.Set(zero);
      Floats wrong_bits = zero;
      for (int i = 0; i < keys_.outputs(); ++i) {
        const Floats target = (bit++)->Get();
        wrong_bits = wrong_bits + hn::IfThenElse(brain_.activity(i) > zero, one - target, target);
      }
      const Floats eta = Modulation(wrong_bits);
      brain_.Learn(eta);
      right = right + hn::IfThenElseZero(wrong_bits == zero, one);
      eta_sum = eta_sum + eta;
    }
    scan_right_.Set(right);
    scan_eta_.Set(eta_sum);
  }

  const v1::Bandit& keys_;
  std::vector<bandit::Player> plain_;  // They give each lane its birth and its targets.
  SaturateLanes brain_;
  std::vector<PerLane<float>> inputs_;
  std::vector<PerLane<float>> targets_;  // Problem by problem, the paying arm's bits.
  PerLane<uint32_t> reward_noise_;
  PerLane<float> scan_right_, scan_eta_;
  PerLane<int32_t> block_right_;
};

}  // namespace

void PlayBanditInLanes(const bandit::Casino& casino, absl::Span<const Life> lives,
                       bandit::BlockSink sink) {
  for (size_t first = 0; first < lives.size(); first += kLanes) {
    const absl::Span<const Life> group = lives.subspan(first, kLanes);
    Players players(casino, group);
    for (int block = 0; block < casino.keys.blocks(); ++block) {
      players.PlayBlock();
      for (size_t lane = 0; lane < group.size(); ++lane) sink(first + lane, players.BlockOf(lane));
    }
  }
}

}  // namespace neuromod::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace neuromod {

HWY_EXPORT(PlayBanditInLanes);

void bandit::PlayInLanes(const Casino& casino, absl::Span<const Life> lives, BlockSink sink) {
  HWY_DYNAMIC_DISPATCH(PlayBanditInLanes)(casino, lives, sink);
}

}  // namespace neuromod
#endif
