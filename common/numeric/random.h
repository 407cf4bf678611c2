#ifndef NEUROMOD_COMMON_NUMERIC_RANDOM_H_
#define NEUROMOD_COMMON_NUMERIC_RANDOM_H_

// Random numbers that are the same on every machine. The standard library's distributions are not.

#include <cstdint>
#include <utility>
#include <vector>

namespace neuromod {

// What a stream is for. The numbers are part of what a seed means, so they never change.
enum class Stream : uint32_t {
  kFitness = 0,
  kPlayoff = 1,
  kTest = 2,
  kCreation = 3,
  kSelection = 4,
  kVariation = 5,
  kTask = 6,  // What a task holds fixed over a whole run.
  kSurvey = 7,
  kConfirmation = 8,
};

// The seed of one stream: Philox4x32-10 of the other arguments, keyed by the run's seed.
uint64_t StreamSeed(uint64_t run_seed, Stream stream, uint32_t generation = 0,
                    uint32_t individual = 0, uint32_t lifetime = 0);

// One stream (SplitMix64).
class Random {
 public:
  explicit Random(uint64_t seed) : state_(seed) {}

  uint64_t Bits() {
    uint64_t z = state_ += 0x9e3779b97f4a7c15;
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    return z ^ (z >> 31);
  }
  // Uniform in [0, 1).
  double Uniform() { return static_cast<double>(Bits() >> 11) * 0x1p-53; }
  // Uniform in [low, high).
  double Uniform(double low, double high) { return low + (high - low) * Uniform(); }
  // Uniform in 0 to n - 1, for n >= 1.
  int Below(int n) { return static_cast<int>((static_cast<__uint128_t>(Bits()) * n) >> 64); }
  // Uniform in `low` to `high`, both included.
  int Between(int low, int high) { return low + Below(high - low + 1); }
  bool Chance(double probability) { return Uniform() < probability; }
  // Mean 0, standard deviation 1.
  double Normal();
  // Failures before the first success, where each try succeeds with `probability`. At most 2^30.
  int Failures(double probability);

  template <typename T>
  void Shuffle(std::vector<T>& items) {
    for (int i = static_cast<int>(items.size()); i > 1; --i) {
      std::swap(items[i - 1], items[Below(i)]);
    }
  }

 private:
  uint64_t state_;
};

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_NUMERIC_RANDOM_H_
