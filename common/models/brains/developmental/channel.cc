#include "common/models/brains/developmental/channel.h"

#include <algorithm>
#include <numeric>
#include <utility>

namespace neuromod::dn {

void Receptors::Feel(absl::Span<const float> signals) {
  std::ranges::copy(signals, pattern_.row());
  strength_ = std::accumulate(signals.begin(), signals.end(), 0.0F) / static_cast<float>(count_);
  if (strength_ > 0) Normalise(pattern_.matrix().row(0).head(count_));
}

void Receptors::Silence() {
  pattern_.matrix().setZero();
  strength_ = 0;
}

Channel::Channel(const float* source, int size, int actions, const Kernels& kernels,
                 std::unique_ptr<Area> relay)
    : source_(source, size),
      actions_(actions),
      relay_(std::move(relay)),
      motor_(actions, relay_ ? relay_->neurons() : size, kernels) {
  Update(0);
}

void Channel::Randomise(float length, Random& random) {
  for (int action = 0; action < actions_; ++action) motor_.Randomise(action, 0, length, random);
  if (relay_) relay_->Randomise(0, random);
}

void Channel::Update(int last_action) {
  if (!relay_) return motor_.Present(source_.data());
  if (std::ranges::any_of(source_, [](float x) { return x != 0; })) {
    relay_->See(source_.data());
    relay_->Sense(last_action, /*learn=*/true);
  } else {
    relay_->Silence();
  }
  motor_.Present(relay_->firing());
}

}  // namespace neuromod::dn
