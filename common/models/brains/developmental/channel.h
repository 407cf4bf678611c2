#ifndef NEUROMOD_COMMON_MODELS_BRAINS_DEVELOPMENTAL_CHANNEL_H_
#define NEUROMOD_COMMON_MODELS_BRAINS_DEVELOPMENTAL_CHANNEL_H_

// How pain and sweet reach the motor neurons.

#include <memory>

#include "absl/types/span.h"
#include "common/models/brains/developmental/area.h"

namespace neuromod::dn {

// The pain receptors X_p or the sweet ones X_s. They also stand for RN and VTA, which have a neuron
// for each receptor and repeat it.
class Receptors {
 public:
  explicit Receptors(int count) : count_(count), pattern_(1, count) {}

  // One signal of 0 to 1 for each receptor.
  void Feel(absl::Span<const float> signals);
  void Silence();

  int count() const { return count_; }
  // The signals at unit length, or zero: a row of a Table, which never moves.
  const float* pattern() const { return pattern_.row(); }
  // The mean of the signals.
  float strength() const { return strength_; }

 private:
  int count_;
  Table pattern_;
  float strength_ = 0;
};

// One kind of input to the motor neurons, and their weights on it.
class Channel {
 public:
  // `source` is a row of a Table with `size` values, of unit length or zero, and must outlive the
  // channel. With a `relay`, the motor neurons see that area's response to it.
  Channel(const float* source, int size, int actions, const Kernels& kernels,
          std::unique_ptr<Area> relay = nullptr);

  // Gives the motor neurons random weights of this length, and the relay its own.
  void Randomise(float length, Random& random);

  // Call it whenever the source has changed. The relay learns from a source that is not zero, and
  // is silent otherwise.
  void Update(int last_action);

  Synapses& motor() { return motor_; }
  const Synapses& motor() const { return motor_; }
  const Area* relay() const { return relay_.get(); }

 private:
  absl::Span<const float> source_;
  int actions_;
  std::unique_ptr<Area> relay_;
  Synapses motor_;
};

}  // namespace neuromod::dn

#endif  // NEUROMOD_COMMON_MODELS_BRAINS_DEVELOPMENTAL_CHANNEL_H_
